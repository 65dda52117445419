/** Gets: by key, and by unique value. */
import { checkOptions } from "../../arguments.js";
import type { StoredEntity } from "../../codec/record.js";
import { describe } from "../../describe.js";
import type { ValueIssue } from "../../errors.js";
import { Key } from "../../key/key.js";
import { invalidQuery } from "../../query/query-spec.js";
import type { CachePolicy, Class } from "../../schema/definition.js";
import { resolvePath } from "../../schema/paths.js";
import { toCacheLifetime, type ModelSchema } from "../../schema/schema.js";
import type { CacheLifetime } from "../../store/entity-store.js";
import { copyValue } from "../../value/copy-value.js";
import { isEmbedded, type Scalar } from "../../value/value.js";
import { revive } from "../hooks.js";
import { checkOperand } from "../queries/query-translation.js";
import type { Scope } from "../scope.js";
import type { Stored } from "../targets.js";

export interface ReadOptions {
  /** Overrides the model's and the database's setting for this call. */
  readonly cache?: CachePolicy | undefined;
}

export function getOne(scope: Scope, key: Key, options?: ReadOptions): Promise<Stored | undefined> {
  const lifetime = cacheLifetimes(scope, options)(key.kind);
  return scope.entityStore.getOne(key, lifetime, (stored) => revive(scope, stored));
}

export function getStored(
  scope: Scope,
  keys: readonly Key[],
  options?: ReadOptions,
): Promise<(StoredEntity | undefined)[]> {
  const lifetimeOf = cacheLifetimes(scope, options);
  return scope.entityStore.get(keys, (i) => lifetimeOf(keys[i]!.kind));
}

export async function getBy(
  scope: Scope,
  model: Class,
  path: string,
  value: unknown,
  options?: ReadOptions,
): Promise<Stored | undefined> {
  const schema = scope.registry.schemaOf(model);
  const resolved = resolvePath(schema, String(path), invalidQuery, scope.registry.strict);
  const declared = scope.registry.declarations.find(({ kind }) => kind === schema.kind)?.indexes;
  if (
    !declared?.some(
      ({ unique, columns }) => unique && columns.length === 1 && columns[0]?.property === resolved.stored,
    )
  ) {
    throw invalidQuery(
      `getBy needs a unique property, and ${model.name}.${path} is not one. Declare it with unique: true, or use a query.`,
    );
  }
  checkOperand(`${model.name}.${path}`, resolved.type, value);
  const stored = await findUnique(scope, schema, resolved.stored, value, options);
  return stored && scope.registry.isInstance(stored, schema) ? revive(scope, stored) : undefined;
}

export async function findUnique(
  scope: Scope,
  { kind }: ModelSchema,
  property: string,
  value: unknown,
  options?: ReadOptions,
): Promise<StoredEntity | undefined> {
  const issues: ValueIssue[] = [];
  const operand = Array.isArray(value) ? [] : copyValue(value, property, 0, issues);
  if (issues.length > 0 || Array.isArray(operand) || isEmbedded(operand)) {
    throw invalidQuery(`${kind}.${property} cannot be looked up by ${describe(value)}.`);
  }
  const find = (scalar: Scalar): Promise<StoredEntity | undefined> =>
    scope.entityStore.getBy(kind, property, scalar, scope.partition, cacheLifetimes(scope, options)(kind));
  if (!scope.heldKey || !(operand instanceof Key)) return find(operand as Scalar);
  // The other spelling may have been stored without `strictModels`.
  const held = scope.heldKey(operand);
  const [alias] = scope.otherSpellings(held);
  return (await find(held)) ?? (alias && find(alias));
}

function cacheLifetimes(
  { registry }: Scope,
  options: ReadOptions | undefined,
): (kind: string) => CacheLifetime {
  if (options !== undefined) checkOptions("A read", options, ["cache"]);
  if (options?.cache === undefined) return (kind) => registry.familyOf(kind)[0]?.cache;
  const lifetime = toCacheLifetime("A read's cache", options.cache, "INVALID_ARGUMENT");
  return () => lifetime;
}
