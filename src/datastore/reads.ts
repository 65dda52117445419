/** Gets and loads: from keys to instances. */
import { checkOptions } from "../arguments.js";
import type { StoredEntity } from "../codec/record.js";
import { describe } from "../describe.js";
import { DatastoreError, type ValueIssue } from "../errors.js";
import { Key } from "../key/key.js";
import type { CachePolicy, Class } from "../model/definition.js";
import { idIn, makeKey, missingId, spellsKey } from "../model/identity.js";
import { bindingOf, Model } from "../model/model.js";
import { resolvePath } from "../model/paths.js";
import { plainProperties } from "../model/registry.js";
import { toCacheLifetime, type ModelSchema } from "../model/schema.js";
import type { Fields } from "../model/shape.js";
import { invalidQuery } from "../query/query-spec.js";
import type { CacheLifetime } from "../store/session.js";
import { copyValue } from "../value/copy-value.js";
import { Entity } from "../value/entity.js";
import { isEmbedded, isPlainObject, type Scalar } from "../value/value.js";
import { Journal } from "./journal.js";
import { checkOperand } from "./query-translation.js";
import type { Scope } from "./scope.js";

export interface ReadOptions {
  /** Overrides the model's and the database's setting for this call. */
  readonly cache?: CachePolicy;
}

export type Stored = Model | Entity;

export function getStored(
  scope: Scope,
  keys: readonly Key[],
  options?: ReadOptions,
): Promise<(StoredEntity | undefined)[]> {
  const lifetimeOf = cacheLifetimes(scope, options);
  return scope.session.get(keys, (i) => lifetimeOf(keys[i]!.kind));
}

/** Makes instances and runs their hooks. It is synchronous unless a hook is not. */
export function reviveAll<S extends StoredEntity | undefined>(
  scope: Scope,
  found: readonly S[],
): Revived<S>[] | Promise<Revived<S>[]> {
  const hooked: [Model, ModelSchema][] = [];
  const instances = found.map((stored) => {
    if (!stored) return undefined;
    const schema = scope.registry.schemaFor(stored);
    const instance = scope.registry.revive(stored, schema);
    if (schema?.afterLoad.length) hooked.push([instance as Model, schema]);
    return instance;
  }) as Revived<S>[];
  if (hooked.length === 0) return instances;
  return (async () => {
    for (const [instance, { afterLoad }] of hooked) await runHooks(instance, afterLoad);
    return instances;
  })();
}

type Revived<S> = S extends undefined ? undefined : Stored;

export async function runHooks(instance: Model, methods: readonly string[]): Promise<void> {
  for (const method of methods) await (instance as unknown as Record<string, () => unknown>)[method]!();
}

/** Runs hooks so that `journal` can take back what they change. */
export async function runWatchedHooks(
  instance: Model,
  methods: readonly string[],
  journal: Journal,
): Promise<void> {
  if (methods.length === 0) return;
  const recordChanges = journal.watch(instance);
  await runHooks(instance, methods).finally(recordChanges);
}

export async function getBy(
  scope: Scope,
  model: Class,
  path: string,
  value: unknown,
  options?: ReadOptions,
): Promise<Stored | undefined> {
  const schema = scope.registry.schemaOf(model);
  const resolved = resolvePath(schema, String(path), invalidQuery);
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
  return stored && isInstance(scope, stored, schema) ? (await reviveAll(scope, [stored]))[0] : undefined;
}

/** Fills every instance, or none. */
export async function loadAll(
  scope: Scope,
  targets: readonly Stored[],
  options?: ReadOptions,
): Promise<void> {
  const lookups = targets.map((target) => lookupFor(scope, checkChangeable("load", target)));
  const keyed = getStored(
    scope,
    lookups.filter((lookup) => lookup instanceof Key),
    options,
  );
  const named = Promise.all(
    lookups.flatMap((lookup) =>
      lookup instanceof Key ? [] : findUnique(scope, lookup.schema, lookup.property, lookup.value, options),
    ),
  );
  const [byKey, byCacheId] = (await Promise.all([keyed, named])).map((results) => results.values());

  const found = lookups.map((lookup, i) => {
    const stored = (lookup instanceof Key ? byKey : byCacheId)!.next().value;
    const target = targets[i]!;
    if (
      stored &&
      (!(target instanceof Model) ||
        isInstance(scope, stored, scope.registry.schemaOf(target.constructor as Class)))
    )
      return stored;
    const what =
      lookup instanceof Key ? lookup.toString() : `with ${lookup.property} = ${JSON.stringify(lookup.value)}`;
    throw new DatastoreError(
      "NOT_FOUND",
      `There is no ${target instanceof Model ? target.constructor.name : "entity"} ${what}.`,
    );
  });

  const journal = new Journal();
  try {
    for (const [i, target] of targets.entries()) await fill(scope, target, found[i]!, journal);
  } catch (error) {
    journal.rollBack();
    throw error;
  }
  scope.attempt?.journal.absorb(journal);
}

/** The key of an instance, as its id field and parent stand now. */
export function currentKey(schema: ModelSchema, instance: Model): Key | undefined {
  const fields = instance as unknown as Fields;
  const bound = bindingOf(instance)?.key;
  if (bound && spellsKey(schema, fields, bound)) return bound;
  const id = idIn(schema, fields);
  return id === undefined ? undefined : makeKey(schema, id, instance.parent);
}

/** An `Entity`, or any object of its shape. */
export function checkEntity(what: string, value: unknown): Entity {
  const { key, properties } = ((typeof value === "object" && value) as Partial<Entity>) || {};
  if (key instanceof Key && isPlainObject(properties)) return value as Entity;
  if (value instanceof Entity) {
    const fault =
      key instanceof Key
        ? `properties must be a plain object, got ${describe(properties)}`
        : `key must be a Key, got ${describe(key)}`;
    throw new DatastoreError("INVALID_ARGUMENT", `An Entity's ${fault}.`);
  }
  const advice = Array.isArray(value)
    ? ` Use ${what}All for an array.`
    : " Make one with Model.of(values) or new Entity(key, properties).";
  throw new DatastoreError(
    "INVALID_ARGUMENT",
    `${what} takes a model instance or an Entity, got ${describe(value)}.${advice}`,
  );
}

/** A write sets fields only once it has committed, which is too late to find that it cannot. */
export function checkChangeable(what: string, target: Stored): Stored {
  if (typeof target !== "object" || target === null || Array.isArray(target) || !Object.isFrozen(target))
    return target;
  throw new DatastoreError(
    "INVALID_ARGUMENT",
    `${what} changes its argument, so it cannot take a frozen one.`,
  );
}

function lookupFor(
  scope: Scope,
  target: Stored,
): Key | { schema: ModelSchema; property: string; value: unknown } {
  if (!(target instanceof Model)) return scope.placeComplete(checkEntity("load", target).key, "load");
  const schema = scope.registry.schemaOf(target.constructor as Class);
  const key = currentKey(schema, target);
  if (key) return scope.place(key, "load");
  const value = schema.cacheId && (target as unknown as Fields)[schema.cacheId.field];
  if (!schema.cacheId || value === undefined || value === null) throw missingId(schema);
  checkOperand(schema.cacheId.label, schema.cacheId.type, value);
  return { schema, property: schema.cacheId.name, value };
}

async function fill(scope: Scope, target: Stored, stored: StoredEntity, journal: Journal): Promise<void> {
  if (!(target instanceof Model)) {
    const properties = Object.entries(plainProperties(stored)).filter(([, value]) => value !== undefined);
    journal.set(target, "key", stored.key);
    journal.set(target, "properties", Object.fromEntries(properties));
    return;
  }
  const schema = scope.registry.schemaOf(target.constructor as Class);
  const fresh = scope.registry.revive(stored, schema) as Model & Fields;
  const fields = schema.fields.filter(({ computed }) => !computed).map(({ field }) => field);
  for (const field of [...fields, "parent", ...(schema.id ? [schema.id.field] : [])])
    journal.set(target, field, fresh[field]);
  journal.bind(target, bindingOf(fresh)!);
  await runWatchedHooks(target, schema.afterLoad, journal);
}

function findUnique(
  scope: Scope,
  { kind }: ModelSchema,
  property: string,
  value: unknown,
  options?: ReadOptions,
): Promise<StoredEntity | undefined> {
  const issues: ValueIssue[] = [];
  const operand = copyValue(value, property, 0, issues);
  if (issues.length > 0 || Array.isArray(operand) || isEmbedded(operand)) {
    throw invalidQuery(`${kind}.${property} cannot be looked up by ${describe(value)}.`);
  }
  return scope.session.getBy(
    kind,
    property,
    operand as Scalar,
    scope.partition,
    cacheLifetimes(scope, options)(kind),
  );
}

function isInstance(scope: Scope, stored: StoredEntity, { subkinds }: ModelSchema): boolean {
  const actual = scope.registry.schemaFor(stored)?.subkinds ?? [];
  return subkinds.every((name, i) => actual[i] === name);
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
