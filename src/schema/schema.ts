/** All that is known about a model class, checked and prepared once. */
import { checkInteger, checkOptions } from "../arguments.js";
import { describe } from "../describe.js";
import type { CacheLifetime } from "../store/entity-store.js";
import {
  ancestry,
  checkFlag,
  declarationsOf,
  HOOKS,
  inherit,
  invalidModel,
  ROLES,
  SUBKINDS,
  type CachePolicy,
  type Class,
  type Declaration,
} from "./definition.js";
import type { Field } from "./field.js";
import { buildShape, type Shape } from "./shape.js";
import { isThunk } from "./value-type.js";

/** Members of every model. */
const RESERVED = ["key", "hasKey", "parent", "toJSON", "patchFromJSON", "constructor"];

export interface IdField {
  readonly field: string;
  readonly auto: boolean;
  /** Unknown for a plain `@Id()` with no design type. */
  readonly type: "string" | "number" | "bigint" | undefined;
  /** It was declared to take both names and numbers. */
  readonly takesAny: boolean;
}

type Roles = Readonly<Record<(typeof ROLES)[number], Field | undefined>>;
type Hooks = Readonly<Record<(typeof HOOKS)[number], readonly string[]>>;

export interface ModelSchema extends Shape, Roles, Hooks {
  readonly kind: string;
  /** The model that owns the kind, if this is a subkind. */
  readonly base: ModelSchema | undefined;
  /** Empty unless this is a subkind. */
  readonly subkinds: readonly string[];
  /** The kind or the subkind has no name but that of its class. */
  readonly namedByClass: boolean;
  readonly id: IdField | undefined;
  readonly parentKind: () => string | undefined;
  readonly cache: CacheLifetime;
  /** Those that add to its base's, if this is a subkind. */
  readonly declarations: readonly Declaration[];
}

const schemas = new WeakMap<Class, ModelSchema>();

export function schemaOf(model: Class): ModelSchema {
  let schema = schemas.get(model);
  if (!schema) schemas.set(model, (schema = buildSchema(model)));
  return schema;
}

/** Also serves to check a class while its decorators are still running, when the result must not be kept. */
export function buildSchema(model: Class): ModelSchema {
  if (typeof model !== "function") throw invalidModel(`Expected a model class, got ${describe(model)}.`);
  const classes = ancestry(model);
  const all = classes.flatMap(declarationsOf);
  const placement = placementOf(model);
  if (!placement)
    throw invalidModel(`${model.name} is not a model. Add @Kind() or @Subkind() to it, or call defineModel.`);
  const base = placement.subkind === undefined ? undefined : baseOf(model, classes);
  const inherited = new Set(base ? ancestry(base.class).flatMap(declarationsOf) : []);

  const id = findId(model, all);
  const declared = all.flatMap((declaration) => [
    ...Object.keys(declaration.properties ?? {}),
    ...ROLES.map((role) => declaration[role]),
  ]);
  const reserved = [id?.field, ...declared].find((name) => name !== undefined && RESERVED.includes(name));
  if (reserved !== undefined) {
    throw invalidModel(
      `${model.name}.${reserved} hides a member that every model has. Rename the field; { name: "${reserved}" } keeps the stored name.`,
    );
  }
  const shape = buildShape(model);
  if (shape.byName.has(SUBKINDS))
    throw invalidModel(
      `${shape.byName.get(SUBKINDS)?.label} uses the stored name "${SUBKINDS}", which subkinds need.`,
    );
  if (id && shape.byField.has(id.field)) {
    throw invalidModel(
      `${model.name}.${id.field} is both the id and a property. The id is stored in the key, so remove @Property.`,
    );
  }
  if (base && base.id?.field !== id?.field)
    throw invalidModel(
      `${model.name}.${id?.field} is an id, but a subkind takes its id from ${base.class.name}.`,
    );

  const roles = Object.fromEntries(ROLES.map((role) => [role, findRole(shape, all, role)])) as Roles;
  const hooks = Object.fromEntries(
    HOOKS.map((hook) => [hook, findHooks(model, all, hook)] as const),
  ) as unknown as Hooks;
  const name = checkName(model, placement.kind ?? placement.subkind);
  return {
    ...shape,
    ...roles,
    ...hooks,
    kind: base?.kind ?? name,
    base,
    subkinds: base ? [...base.subkinds, name] : [],
    namedByClass: placement.namedByClass ?? false,
    id,
    parentKind: base?.parentKind ?? lazyKind(model, placement.parent),
    cache: base ? base.cache : toCacheLifetime(`${model.name}'s cache`, placement.cache, "INVALID_MODEL"),
    declarations: all.filter((declaration) => !inherited.has(declaration)),
  };
}

export function hasSaveHook({ beforeSave, afterSave }: ModelSchema): boolean {
  return beforeSave.length + afterSave.length > 0;
}

export function toCacheLifetime(
  what: string,
  policy: CachePolicy | undefined,
  code: "INVALID_MODEL" | "INVALID_ARGUMENT",
): CacheLifetime {
  if (policy === undefined || typeof policy === "boolean") return policy === false ? false : undefined;
  checkOptions(what, policy, ["ttl"], code);
  return checkInteger(`${what} ttl`, policy.ttl, 1, code);
}

function placementOf(model: Class): Declaration | undefined {
  const [placement, second] = declarationsOf(model).filter(
    ({ kind, subkind }) => kind !== undefined || subkind !== undefined,
  );
  if (second || (placement?.kind !== undefined && placement.subkind !== undefined)) {
    throw invalidModel(`${model.name} is declared as a kind or a subkind more than once.`);
  }
  return placement;
}

function baseOf(model: Class, classes: readonly Class[]): ModelSchema {
  const base = classes.slice(0, -1).findLast(placementOf);
  if (!base) throw invalidModel(`${model.name} is a subkind, so it must extend a class that has @Kind().`);
  return schemaOf(base);
}

function checkName(model: Class, given: unknown): string {
  const name = given === true ? model.name : given;
  if (typeof name === "string" && name !== "" && name.isWellFormed()) return name;
  throw invalidModel(
    `${model.name || "An anonymous class"} needs a name for its kind, got ${describe(name)}.`,
  );
}

function findId(model: Class, declarations: readonly Declaration[]): IdField | undefined {
  const ids = declarations.flatMap(({ id, designTypes }) => {
    if (id === undefined) return [];
    const options = typeof id === "string" ? { field: id } : id;
    checkOptions(`${model.name}.${options.field}`, options, ["field", "auto", "type"], "INVALID_MODEL");
    checkFlag(`${model.name}.${options.field}`, "auto", options.auto);
    // A design type of Object says nothing, and must not hide what a base class said.
    const designType = designTypes?.[options.field] === Object ? undefined : designTypes?.[options.field];
    return { ...options, type: options.type ?? designType };
  });
  if (ids.length === 0) return undefined;
  const id = ids.reduce((base, own) => inherit(own.type === String ? { ...base, auto: false } : base, own));
  const other = ids.find(({ field }) => field !== id.field);
  if (other)
    throw invalidModel(`${model.name} has two ids, "${other.field}" and "${id.field}". Keep @Id on one.`);

  const type =
    id.type === String ? "string" : id.type === Number ? "number" : id.type === BigInt ? "bigint" : undefined;
  const auto = id.auto ?? false;
  const takesAny = id.type === "any";
  if (!type && !takesAny && id.type !== undefined && id.type !== Object) {
    throw invalidModel(`${model.name}.${id.field} is the id, so it must be a string, a number or a bigint.`);
  }
  if (auto && type === "string")
    throw invalidModel(`${model.name}.${id.field} is an automatic id, so it cannot be a string.`);
  return { field: id.field, auto, type, takesAny };
}

function findRole(
  shape: Shape,
  declarations: readonly Declaration[],
  role: (typeof ROLES)[number],
): Field | undefined {
  const [name, second] = new Set(declarations.flatMap((declaration) => declaration[role] ?? []));
  if (second !== undefined)
    throw invalidModel(`${shape.class.name} has two ${role} fields, "${name}" and "${second}". Keep one.`);
  const field = name === undefined ? undefined : shape.byField.get(name);
  if (field?.computed && role !== "expiresAt" && role !== "cacheId") {
    throw invalidModel(`${field.label} is the ${role} field, so it must be assignable and not a getter.`);
  }
  return field;
}

function findHooks(
  model: Class,
  declarations: readonly Declaration[],
  hook: (typeof HOOKS)[number],
): string[] {
  const methods = [...new Set(declarations.flatMap((declaration) => declaration[hook] ?? []))];
  const missing = methods.find(
    (method) => typeof Reflect.get(model.prototype as object, method) !== "function",
  );
  if (missing !== undefined)
    throw invalidModel(`${model.name}.${missing} is a ${hook} hook, so it must be a method.`);
  return methods;
}

function lazyKind(model: Class, parent: Declaration["parent"]): () => string | undefined {
  let kind: string | undefined;
  return () => {
    if (parent === undefined || typeof parent === "string") return parent;
    if (kind !== undefined) return kind;
    const resolved: unknown = isThunk(parent) ? parent() : parent;
    if (typeof resolved !== "function")
      throw invalidModel(`The parent of ${model.name} must be a model class, got ${describe(resolved)}.`);
    return (kind = schemaOf(resolved as Class).kind);
  };
}
