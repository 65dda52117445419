import { describe } from "../describe.js";
import { DatastoreError } from "../errors.js";
import { fillFromBody, patchFromBody } from "../json/body.js";
import { interceptClassTransformer } from "../json/interception.js";
import { FROM_JSON, Rules } from "../json/rules.js";
import { JsonWriter } from "../json/writer.js";
import { invalidKey, normalizeId, type KeyId } from "../key/key-parts.js";
import { Key, KIND } from "../key/key.js";
import { bind, BINDING, type Binding } from "../schema/binding.js";
import type { Class } from "../schema/definition.js";
import type { Fields } from "../schema/field.js";
import { idForField, idIn, makeKey, missingId, spellsKey } from "../schema/identity.js";
import { schemaOf, type ModelSchema } from "../schema/schema.js";
import { entriesOf } from "../schema/shape.js";

/** A class that extends {@link Model}, as opposed to an instance of it. */
export type ModelClass<T extends Model = Model> = abstract new () => T;

/** The names of a class's data fields. */
export type FieldName<T> = {
  [Name in Exclude<keyof T, keyof Model>]-?: NonNullable<T[Name]> extends (...args: never[]) => unknown
    ? never
    : Name;
}[Exclude<keyof T, keyof Model>] &
  string;

/** What {@link Model.of} takes: any of a model's data fields, and a parent or a whole key. */
export type ModelValues<T> = Partial<Pick<T, FieldName<T>>> & {
  readonly parent?: Key | undefined;
  /** Sets the id, the parent and the namespace at once. */
  readonly key?: Key | undefined;
};

/** Types cannot see which field has `@Id`. So only a literal name is refused, where a field called `id` is numeric. */
type IdFor<T, Id> = [Id] extends [string]
  ? string extends Id
    ? unknown
    : T extends { id: infer Field }
      ? [Field, string] extends [number | bigint, Field]
        ? unknown
        : [Field] extends [number | bigint]
          ? number | bigint
          : unknown
      : unknown
  : unknown;

/**
 * The options of `toJSON` and `patchFromJSON`.
 * @inline
 */
export interface JsonOptions {
  /** The class-transformer groups that apply. A member that names groups is left out unless one of them is here. */
  readonly groups?: readonly string[] | undefined;
}

/**
 * The options of `fromJSON`.
 * @inline
 */
export interface FromJsonOptions extends JsonOptions {
  /** The parent of the new instance, which a body cannot set. */
  readonly parent?: Key | undefined;
  /** Takes the place of any id in the body. */
  readonly id?: KeyId | undefined;
}

/**
 * The base class of every model. Declare a subclass with {@link Kind} and {@link Property}, or with
 * {@link defineModel}. Only the fields that it declares are stored, and only when the instance is written.
 */
export abstract class Model {
  /** The key that this entity is under. It is part of the key, so it cannot change once the entity is stored. */
  declare parent?: Key | undefined;
  #binding: Binding | undefined;

  static {
    interceptClassTransformer();
  }

  /**
   * Makes an instance, and then sets these fields over its defaults, unless they are `undefined`. Nothing is stored.
   *
   * @example
   * const post = Post.of({ parent: User.key("ada"), title: "Hello" });
   */
  static of<T extends Model>(this: new () => T, values: NoInfer<ModelValues<T>> = {}): T {
    const schema = schemaOf(this);
    if (typeof values !== "object" || values === null || Array.isArray(values)) {
      throw new DatastoreError(
        "INVALID_ARGUMENT",
        `${this.name}.of takes an object of values, got ${describe(values)}.`,
      );
    }
    const instance = new this();
    for (const name of Object.keys(values)) {
      const value = (values as Fields)[name];
      // A loaded root entity has no `parent` of its own, and the two should compare equal.
      if (name === "key" || (name === "parent" && value === instance.parent)) continue;
      if (value === undefined && name !== "parent" && hasDefault(schema, instance, name)) continue;
      // V8 optimizes an assignment, and not `Reflect.set`.
      if (schema.byField.get(name)?.computed === false) (instance as Fields)[name] = value;
      else if (name === "__proto__" || !Reflect.set(instance, name, value)) {
        throw new DatastoreError("INVALID_VALUE", `${this.name}.${name} cannot be assigned.`);
      }
    }
    if (values.key !== undefined) assignKey(schema, instance, values);
    return instance;
  }

  /**
   * Makes an instance from an untrusted body. Nothing is stored. Whatever a body may not set is ignored: undeclared and
   * readonly fields, the key, the parent and an automatic id. Throws one `INVALID_VALUE` that lists every bad field.
   *
   * @example
   * const post = await db.create(Post.fromJSON(req.body, { parent: ada.key }));
   */
  static fromJSON<T extends Model>(this: new () => T, body: unknown, options: FromJsonOptions = {}): T {
    const schema = schemaOf(this);
    const rules = Rules.for(FROM_JSON, `${this.name}.fromJSON`, options, ["parent", "id"]);
    const { parent, id } = options;
    const instance = new this();
    const fields = instance as Model as unknown as Fields;
    if (parent !== undefined || id !== undefined) {
      const key = makeKey(schema, id, parent);
      if (key.parent) instance.parent = key.parent;
      if (id !== undefined && schema.id) {
        const bigintId = typeof id === "bigint" || typeof fields[schema.id.field] === "bigint";
        fields[schema.id.field] = idForField(schema, key, bigintId);
      } else if (id !== undefined) bind(instance, { key });
    }
    fillFromBody(schema, fields, body, rules, id === undefined);
    return instance;
  }

  /**
   * Makes the key of an entity of this model. An id of the wrong type, or a missing parent, throws.
   *
   * @example
   * const post = await db.get(Post.key(7, User.key("ada")));
   */
  static key<T extends Model, const Id extends KeyId = KeyId>(
    this: ModelClass<T>,
    id: Id & IdFor<T, Id>,
    parent?: Key,
  ): Key<T> {
    const schema = schemaOf(this);
    return makeKey(schema, id ?? normalizeId(schema.kind, id), parent);
  }

  /** @internal */
  static get [KIND](): string {
    return schemaOf(this).kind;
  }

  /** @internal */
  get [BINDING](): Binding | undefined {
    return this.#binding;
  }

  /** @internal */
  set [BINDING](binding: Binding | undefined) {
    this.#binding = binding;
  }

  /** This entity's key. It throws `MISSING_ID` or `MISSING_PARENT` while the key cannot be known. */
  get key(): Key<this> {
    if (this.#binding) return this.#binding.key as Key<this>;
    const schema = schemaOfInstance(this);
    const id = idIn(schema, this as Fields);
    if (id === undefined) throw missingId(schema);
    return makeKey(schema, id, this.parent);
  }

  /** Whether `key` can be read. With an automatic id, it is `false` until a write gives the instance one. */
  get hasKey(): boolean {
    try {
      return this.key.isComplete;
    } catch (error) {
      if (error instanceof DatastoreError && error.code !== "INVALID_MODEL") return false;
      throw error;
    }
  }

  /** Returns the key, the parent, the id and the properties that are not hidden, in one object of JSON values. */
  toJSON(options?: JsonOptions): Record<string, unknown> {
    return JsonWriter.for(options).model(this);
  }

  /** Sets the fields that a body mentions, by the rules of `fromJSON`, but never the id. A bad body changes nothing. */
  patchFromJSON(body: unknown, options: JsonOptions = {}): this {
    const rules = Rules.for(FROM_JSON, "patchFromJSON", options);
    patchFromBody(schemaOfInstance(this), this as Fields, body, rules);
    return this;
  }

  /** Prints as `Post /Tags:golang/Post:7 { slug: 'hello' }`. */
  [Symbol.for("nodejs.util.inspect.custom")](
    depth: number,
    options: object,
    inspect: (value: unknown, options: object) => string,
  ): string {
    const fields = Object.fromEntries(
      entriesOf(this).filter(([name]) => name !== "parent" || !this.#binding),
    );
    const title = this.#binding
      ? `${this.constructor.name} ${this.#binding.key.toString()}`
      : this.constructor.name;
    return depth < 0
      ? `[${title}]`
      : `${title} ${inspect(fields, { ...options, depth: Math.min(depth ?? 20, 20) })}`;
  }
}

/**
 * A required field has none to fall back on: a value that turns out `undefined` there is a fault for the write to report.
 * An accessor is asked only if it is declared, since it may not be ready to answer.
 */
function hasDefault({ accessors, byField }: ModelSchema, instance: Model, name: string): boolean {
  if (byField.get(name)?.required) return false;
  return (
    (Object.hasOwn(instance, name) || accessors.includes(name)) &&
    (instance as unknown as Fields)[name] !== undefined
  );
}

function schemaOfInstance(instance: Model): ModelSchema {
  return schemaOf(instance.constructor as Class);
}

export function assignKey(schema: ModelSchema, instance: Model, values: Fields): void {
  const { key } = values;
  if (!(key instanceof Key) || key.kind !== schema.kind || !key.isComplete) {
    const given = key instanceof Key ? key.toString() : describe(key);
    throw invalidKey(
      `The key of a ${schema.class.name} must be a complete key of kind "${schema.kind}", got ${given}.`,
    );
  }
  makeKey(schema, key.id, key.parent);
  const fields = instance as unknown as Fields;
  if (schema.id && idIn(schema, values) === undefined)
    fields[schema.id.field] = idForField(schema, key, typeof fields[schema.id.field] === "bigint");
  if (!values.parent && (key.parent || instance.parent)) instance.parent = key.parent;
  if (!spellsKey(schema, fields, key))
    throw invalidKey(`${schema.class.name}.of was given ${key.toString()}, and another id or parent.`);
  bind(instance, { key });
}
