/** What decorators and `defineModel` say about a class, as they said it. `schema.ts` makes sense of it. */
import { checkOptions } from "../arguments.js";
import { describe } from "../describe.js";
import { DatastoreError } from "../errors.js";
import { isPlainObject } from "../key/plain-object.js";

export type Class<T = object> = abstract new (...args: never[]) => T;

/**
 * `String`, `Number`, `BigInt`, `Boolean`, `Date`, `Uint8Array`, `Key`, `GeoPoint`, `Object`, `Array`, `Map`, `Set` or
 * an embedded class.
 */
export type Constructor = { readonly prototype: object; readonly name: string };

/** A type, `[type]` for an array of it, or a function that returns either once the classes exist. */
export type PropertyType = Constructor | "any" | readonly [PropertyType] | (() => PropertyType);

export type IdType = StringConstructor | NumberConstructor | BigIntConstructor | "any";

/** The part of https://standardschema.dev that is needed. Zod, Valibot and ArkType implement it. */
export interface StandardSchema {
  readonly "~standard": { readonly validate: (value: unknown) => SchemaResult | Promise<SchemaResult> };
}

export interface SchemaResult {
  readonly value?: unknown;
  readonly issues?:
    | readonly {
        readonly message: string;
        readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
      }[]
    | undefined;
}

/** How a field is stored, indexed and checked, for {@link Property} and {@link defineModel}. */
export interface PropertyOptions {
  /** The stored name. The default is the field's. */
  readonly name?: string;
  /** The type that values are checked against, such as `String`, `[Key]` or `() => Address`. `"any"` allows all. */
  readonly type?: PropertyType;
  /** With `false` the property takes no index rows, and cannot be filtered or sorted. */
  readonly index?: boolean;
  /** No two entities of a kind and namespace may share a value. Null is exempt. */
  readonly unique?: boolean;
  /** It may not be `undefined` or `null`. */
  readonly required?: boolean;
  /** Under `strictModels`, it may be `null` although its default is not. */
  readonly nullable?: boolean;
  /** It stays out of JSON. */
  readonly hidden?: boolean;
  /** JSON cannot set it. */
  readonly readonly?: boolean;
  /** Checks the value before each write, unless it is `undefined`. What the schema returns is stored. */
  readonly schema?: StandardSchema;
  /** The field holds a key of this model, or an array of them. */
  readonly references?: (() => Class) | Class;
  /**
   * Keeps a reference from dangling: a delete of its target is refused, deletes this entity too, or takes the key out.
   */
  readonly onDelete?: "restrict" | "cascade" | "clear";
  /** Stores a value of any class. With a type such as `[Decimal]` it converts each item. */
  readonly convert?: Converter;
  /** `query.search` finds the words in it. With a weight, each of them counts that many times. */
  readonly search?: boolean | { readonly weight: number };
  /** It holds a `Float32Array` of this length, for `query.nearest`. */
  readonly vector?: number;
  /** Its points get an index by which `query.nearest` stays as quick however many there are. */
  readonly spatial?: boolean;
}

/**
 * Turns a value of any class into one that can be stored, and back. Neither function is given `null` or `undefined`.
 * Filters compare, and JSON shows, the stored form.
 */
export interface Converter {
  /* eslint-disable @typescript-eslint/no-explicit-any -- a decorator's arguments cannot be typed by its field */
  /** Returns what to store for a field's value. */
  toStored(value: any): unknown;
  /** Returns the field's value for what was stored. A throw makes the read `INVALID_VALUE`. */
  fromStored(stored: any): unknown;
  /* eslint-enable @typescript-eslint/no-explicit-any */
  /** The type of the stored form, as which JSON is then read and checked. */
  readonly type?: PropertyType;
}

/**
 * The options of `@Id`.
 * @inline
 */
export interface IdOptions {
  /** An entity written with no id is given one, which lands in this field. */
  readonly auto?: boolean;
  /** An id of another type is refused. With `"any"`, both names and numbers are meant. */
  readonly type?: IdType;
}

/**
 * `false` to bypass the cache, or how long to keep what is read, in milliseconds.
 * @inline
 */
export type CachePolicy = boolean | { readonly ttl: number };

/**
 * The options of `@Kind`.
 * @inline
 */
export interface KindOptions {
  /** The kind. The default is the class's name. */
  readonly name?: string;
  /** Each entity must have a parent of this model or kind. A function serves for a class that is defined later. */
  readonly parent?: Class | string | (() => Class);
  /** `false` for this model's gets to bypass the cache, or how long to keep its entities there, in milliseconds. */
  readonly cache?: CachePolicy;
}

/**
 * The options of a composite index.
 * @inline
 */
export interface IndexOptions {
  /** The index serves queries with an ancestor or a parent. */
  readonly ancestor?: boolean;
}

/** A model's declarations as data, for {@link defineModel}. Each option stands for a decorator. */
export interface ModelDefinition {
  /** The default is the class's name. */
  readonly kind?: string;
  /** Each entity must have a parent of this model or kind. A function serves for a class that is defined later. */
  readonly parent?: KindOptions["parent"];
  /** `false` for this model's gets to bypass the cache, or how long to keep its entities there, in milliseconds. */
  readonly cache?: CachePolicy;
  /** Stores the class in the kind of the model that it extends, under this name or with `true` its own. */
  readonly subkind?: string | true;
  /** The field that holds the id, alone or with the options of {@link Id}. */
  readonly id?: string | (IdOptions & { readonly field: string });
  /** The stored fields, by name. */
  readonly properties?: Readonly<Record<string, PropertyOptions>>;
  /** The field that the first write sets to its time, as with {@link CreatedAt}. */
  readonly createdAt?: string;
  /** The field that every write sets to its time, as with {@link UpdatedAt}. */
  readonly updatedAt?: string;
  /** The field that counts writes, as with {@link Version}. */
  readonly version?: string;
  /** The field that holds the time from which the entity counts as absent, as with {@link ExpiresAt}. */
  readonly expiresAt?: string;
  /** The field by which `load` finds an entity whose id is not set, as with {@link CacheId}. */
  readonly cacheId?: string;
  /** Composite indexes. Each is a list of fields, with `-` before one that descends. */
  readonly indexes?: readonly (readonly string[] | (IndexOptions & { readonly fields: readonly string[] }))[];
  /** Each is a list of fields whose values no two entities may share, as with {@link Unique}. */
  readonly unique?: readonly (readonly string[])[];
  /** The names of the methods to run as {@link BeforeSave} hooks. */
  readonly beforeSave?: readonly string[];
  /** The names of the methods to run as {@link AfterSave} hooks. */
  readonly afterSave?: readonly string[];
  /** The names of the methods to run as {@link AfterLoad} hooks. */
  readonly afterLoad?: readonly string[];
  /** The names of the methods to run as {@link BeforeDelete} hooks. */
  readonly beforeDelete?: readonly string[];
  /** The names of the methods to run as {@link AfterDelete} hooks. */
  readonly afterDelete?: readonly string[];
}

/**
 * What `defineModel` takes: a definition in which a property may be just its type.
 * @inline
 */
export interface ShortDefinition extends Omit<ModelDefinition, "properties"> {
  /** The stored fields, by name. Each is its options, or just its type. */
  readonly properties?: Readonly<Record<string, PropertyOptions | PropertyType>>;
}

export interface FieldOptions extends PropertyOptions {
  /** The type came in the short form, where one that does not say "array" never means one. */
  readonly [EXACT]?: boolean;
}

export const EXACT = Symbol("exact");

/** A part of a definition. */
export interface Declaration extends ModelDefinition {
  readonly properties?: Readonly<Record<string, FieldOptions>>;
  /** The kind or the subkind has no name but that of its class. */
  readonly namedByClass?: boolean;
  /** By field, where the compiler emits them. */
  readonly designTypes?: Readonly<Record<string, unknown>>;
}

export const ROLES = ["createdAt", "updatedAt", "version", "expiresAt", "cacheId"] as const;
export const HOOKS = ["beforeSave", "afterSave", "afterLoad", "beforeDelete", "afterDelete"] as const;

/** The stored property that lists a subkind's names, from the outermost in. */
export const SUBKINDS = "_class";

const DEFINITION_OPTIONS = [
  "kind",
  "parent",
  "cache",
  "subkind",
  "id",
  "properties",
  "indexes",
  "unique",
  ...ROLES,
  ...HOOKS,
];

/** Standard decorators on members never see the class, only its metadata object. So either can own declarations. */
const declarations = new WeakMap<object, Declaration[]>();

/** When each class was declared, on a clock that only declarations move. */
const declaredAt = new WeakMap<object, number>();
let clock = 0;

export function declare(owner: object, declaration: Declaration): void {
  declaredAt.set(owner, ++clock);
  declarations.set(owner, [...(declarations.get(owner) ?? []), declaration]);
}

/** Returns a test of whether a class was declared after this call. */
export function declaredFromNow(): (owner: Class) => boolean {
  const now = clock;
  return (owner) => (declaredAt.get(owner) ?? 0) > now;
}

/** Tells a type from the options that may stand in its place. */
export function isType(value: unknown): value is PropertyType {
  return typeof value === "function" || typeof value === "string" || Array.isArray(value);
}

/** The options that a type stands for in the short form, with those that follow it. */
export function withType(where: string, type: unknown, options: PropertyOptions = {}): FieldOptions {
  if (!isType(type)) {
    const advice = type === undefined ? " If its class is defined later, write () => Class." : "";
    throw invalidModel(`${where} takes a type and then options, got ${describe(type)} first.${advice}`);
  }
  if (!isPlainObject(options))
    throw invalidModel(`${where} takes an object of options, got ${describe(options)}.`);
  if (options.type !== undefined) throw invalidModel(`${where} has its type twice. Remove the type option.`);
  return { ...options, type, [EXACT]: true };
}

/** A subclass's options over its base's. One that is `undefined` is not mentioned. */
export function inherit<Options extends object>(base: Options | undefined, own: Options): Options {
  const kept = Object.entries(base ?? {}).filter(([name]) => own[name as keyof Options] === undefined);
  return { ...own, ...Object.fromEntries(kept) };
}

/** Hands the declarations of a metadata object to its class, which gets that object only after its decorators ran. */
export function adopt(owner: Class, metadata: object): void {
  for (const declaration of declarations.get(metadata) ?? []) declare(owner, declaration);
  declarations.delete(metadata);
}

/** Those on the class itself, not the inherited ones. */
export function declarationsOf(owner: Class): Declaration[] {
  const metadata = Object.getOwnPropertyDescriptor(owner, Symbol.metadata ?? Symbol.for("Symbol.metadata"))
    ?.value as object | undefined;
  if (metadata) adopt(owner, metadata);
  return declarations.get(owner) ?? [];
}

/** From the furthest base class to the class itself. */
export function ancestry(owner: Class): Class[] {
  const base = Object.getPrototypeOf(owner) as Class;
  return base.prototype === undefined ? [owner] : [...ancestry(base), owner];
}

export function checkDefinition(owner: Class, definition: ShortDefinition): void {
  checkOptions(`defineModel(${owner.name})`, definition, DEFINITION_OPTIONS, "INVALID_MODEL");
  const { id, subkind, parent, cache } = definition;
  if (id !== undefined && typeof id !== "string" && typeof id?.field !== "string")
    throw invalidModel(`The id of ${owner.name} must be a field's name or { field }, got ${describe(id)}.`);
  if (subkind !== undefined && (parent !== undefined || cache !== undefined))
    throw invalidModel(`${owner.name} is a subkind, so it takes its parent and cache from its base.`);
}

export function checkFlag(where: string, option: string, value: unknown): void {
  if (value !== undefined && typeof value !== "boolean")
    throw invalidModel(`${where}: ${option} must be true or false, got ${describe(value)}.`);
}

export function invalidModel(message: string): DatastoreError {
  return new DatastoreError("INVALID_MODEL", message);
}
