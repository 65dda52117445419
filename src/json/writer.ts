/** From instances to what `JSON.stringify` can write without loss, and without what must stay private. */
import { describe } from "../describe.js";
import { DatastoreError } from "../errors.js";
import { BINDING, bindingOf, isModel, undeclaredIn, type ModelInstance } from "../schema/binding.js";
import { SUBKINDS, type Class } from "../schema/definition.js";
import type { Fields } from "../schema/field.js";
import { schemaOf, type ModelSchema } from "../schema/schema.js";
import { shapeOf, type Shape } from "../schema/shape.js";
import { itemType, type ValueType } from "../schema/value-type.js";
import { asVariant, variantHeld } from "../schema/variants.js";
import { scalarToJSON } from "../value/entity.js";
import { includedOf } from "../value/included.js";
import { isPlainObject } from "../value/value.js";
import { needsList } from "./maps.js";
import { Rules, TO_JSON } from "./rules.js";

/** Models whose own `toJSON` is running. It may well call `instanceToPlain(this)`, which must not call it again. */
const overriding = new WeakSet<ModelInstance>();

/** One conversion. */
export class JsonWriter {
  /** Plain objects that stand where a class is declared, and so follow its rules. */
  readonly #plainEmbedded = new Map<object, Shape>();
  readonly #enclosing = new Set<object>();

  constructor(private readonly rules: Rules) {}

  /** @param options What a `toJSON` method was given. `JSON.stringify` passes the name of the holding property. */
  static for(options: unknown): JsonWriter {
    const absent = options === undefined || typeof options === "string" || typeof options === "number";
    return new JsonWriter(Rules.for(TO_JSON, "toJSON", absent ? {} : options));
  }

  value(value: unknown): unknown {
    const scalar = scalarToJSON(value);
    if (scalar !== undefined || typeof value !== "object" || value === null) return scalar;
    if (this.#enclosing.has(value)) {
      if (this.rules.executor.options.enableCircularCheck) return undefined;
      const message = `JSON cannot hold ${describe(value)} that contains itself.`;
      throw new DatastoreError("INVALID_VALUE", message);
    }
    this.#enclosing.add(value);
    const json = this.#container(value);
    this.#enclosing.delete(value);
    return json;
  }

  model(instance: ModelInstance): Fields {
    const schema = schemaOf(instance.constructor as Class);
    const known = { key: instance.hasKey ? instance.key : undefined, parent: instance.parent ?? undefined };
    return this.#withIncluded(
      instance,
      this.#members(schema, instance, identityOf(schema), bindingOf(instance)?.undeclared, known),
    );
  }

  /** A result of `select`. */
  row(schema: ModelSchema, row: Fields): Fields {
    return this.#withIncluded(row, this.#members(schema, row, identityOf(schema)));
  }

  /** @param declared The shape of the field's class, for which a variant may stand. */
  embedded(declared: Shape, source: object): Fields {
    const shape = shapeOf(variantHeld(declared.class, source) ?? declared.class);
    // A class that declares nothing is stored with all that it holds.
    const open = shape.fields.length === 0 ? Object.keys(source) : [];
    const json = this.#members(shape, source, open, undeclaredIn.get(source));
    const variant = asVariant(shape.class);
    return variant ? { [SUBKINDS]: variant.names.at(-1), ...json } : json;
  }

  entries(entries: Iterable<[unknown, unknown]>): Fields {
    const json: Fields = {};
    for (const [name, value] of entries) this.#put(json, String(name), value);
    return json;
  }

  #container(value: object): unknown {
    if (Array.isArray(value) || value instanceof Set)
      return Array.from(value, (item) => this.value(item) ?? null);
    if (value instanceof Map) return this.entries(value);
    if (isModel(value)) return this.#overridden(value);
    const shape =
      this.#plainEmbedded.get(value) ?? (isPlainObject(value) ? undefined : shapeOfInstance(value));
    if (!shape?.fields.length && typeof (value as Fields).toJSON === "function")
      return this.value(this.#callToJSON(value));
    return shape ? this.embedded(shape, value) : this.entries(Object.entries(value));
  }

  #overridden(instance: ModelInstance): unknown {
    if (!overridesToJSON(instance) || overriding.has(instance)) return this.model(instance);
    overriding.add(instance);
    try {
      return this.value(this.#callToJSON(instance));
    } finally {
      overriding.delete(instance);
    }
  }

  #callToJSON(value: object): unknown {
    return (value as { toJSON(options: object): unknown }).toJSON({
      groups: this.rules.executor.options.groups,
    });
  }

  /** @param known Values to use in place of the source's own. */
  #members(shape: Shape, source: object, leading: string[], stored?: Fields, known: Fields = {}): Fields {
    const json: Fields = {};
    const partial = isPlainObject(source);
    const candidates = [...leading, ...shape.fields.map(({ field }) => field)];
    for (const member of this.rules.shown(shape.class, candidates)) {
      const field = shape.byField.get(member);
      if (field?.hidden || (partial && !Object.hasOwn(source, member))) continue;
      // As in class-transformer, a transform is not asked about a member that is neither there nor exposed.
      if (!(member in source) && !this.rules.exposes(shape.class, member)) continue;
      let value = (Object.hasOwn(known, member) ? known : (source as Fields))[member];
      if (typeof value === "function") value = value.call(source);
      if (!field && stored && Object.hasOwn(stored, member)) value ??= stored[member];
      const type = field && itemType(field.type);
      if (type?.sort === "embedded") this.#notePlainEmbedded(shapeOf(type.class), value);
      const transformed = this.rules.transform(shape.class, member, value, source);
      const isConverted = field?.converts || (type?.sort === "converted" && needsList(value));
      const shown = isConverted && transformed === value ? storedForm(field!.type, value) : transformed;
      this.#put(json, this.rules.jsonName(shape.class, member), shown);
    }
    return json;
  }

  #withIncluded(source: object, json: Fields): Fields {
    const included = includedOf(source);
    if (included) this.#put(json, "included", included);
    return json;
  }

  #notePlainEmbedded(shape: Shape, value: unknown): void {
    if (Array.isArray(value)) for (const item of value) this.#notePlainEmbedded(shape, item);
    else if (isPlainObject(value)) this.#plainEmbedded.set(value, shape);
  }

  #put(json: Fields, name: string, value: unknown): void {
    const converted = name === "__proto__" ? undefined : this.value(value);
    if (converted !== undefined) json[name] = converted;
  }
}

function storedForm(type: ValueType, value: unknown): unknown {
  if (value === null || value === undefined) return value;
  if (type.sort === "array" && Array.isArray(value)) return value.map((item) => storedForm(type.item, item));
  return type.sort === "converted" ? type.toStored(value) : value;
}

/** The shape of any object's class. It has no fields unless the class declares some. */
export function shapeOfInstance(value: object): Shape | undefined {
  const owner = (Object.getPrototypeOf(value) as object | null)?.constructor;
  return typeof owner === "function" ? shapeOf(owner as Class) : undefined;
}

/** Whether a `toJSON` stands between an instance and the prototype of `Model`, which is the one that has the binding. */
function overridesToJSON(object: object): boolean {
  if (Object.hasOwn(object, BINDING)) return false;
  return Object.hasOwn(object, "toJSON") || overridesToJSON(Object.getPrototypeOf(object) as object);
}

function identityOf({ id }: ModelSchema): string[] {
  return id ? ["key", "parent", id.field] : ["key", "parent"];
}
