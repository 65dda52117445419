/** From the fields of an instance to stored properties: checked, renamed and copied. */
import { isDeepStrictEqual } from "node:util";
import { describe } from "../describe.js";
import { messageOf } from "../errors.js";
import type { Key } from "../key/key.js";
import { bindingOf, undeclaredIn } from "../schema/binding.js";
import { SUBKINDS, type Class, type SchemaResult } from "../schema/definition.js";
import { instantiate, type Field, type Fields } from "../schema/field.js";
import { schemaIssues } from "../schema/schema-issues.js";
import type { ModelSchema } from "../schema/schema.js";
import { shapeOf, variantFieldIn, type Shape } from "../schema/shape.js";
import { itemType, type ConvertedType, type ValueType } from "../schema/value-type.js";
import { asVariant, variantHeld } from "../schema/variants.js";
import { checkArrayLength, checkNesting, ValueCopier } from "../value/copy-value.js";
import { isEmbedded, isPlainObject, type Properties, type Value } from "../value/value.js";
import { Model } from "./model.js";

export interface ConversionRules {
  /** Those of `strictModels`. */
  readonly strict?: boolean;
  readonly skipSchemas?: boolean;
  /** Gives the key to store in place of one that a value holds. */
  readonly heldKey?: ((key: Key) => Key) | undefined;
  /** The same for a reference, or `undefined` if it leads where it must not. */
  readonly reference?: (key: Key, isRuled: boolean) => Key | undefined;
}

/** One conversion. It gathers every fault, not just the first. */
export class Conversion extends ValueCopier {
  /** Asynchronous schemas. The result is not complete until these have settled. */
  readonly pending: Promise<void>[] = [];
  /** The values that schemas changed, which the instance takes on if the write succeeds. */
  readonly replaced: [owner: Fields, field: string, before: unknown, after: unknown][] = [];

  constructor(private readonly rules: ConversionRules) {
    super(rules.heldKey);
  }

  /** The stored form of one field's value. */
  field(field: Field, value: unknown): Value | undefined {
    return this.#field(field, value, field.field, 0);
  }

  /** @param skipped Fields that the caller fills in. */
  model(schema: ModelSchema, instance: Model, skipped: readonly Field[]): Properties {
    const properties = this.#fields(schema, instance as unknown as Fields, "", 0, skipped);
    const undeclared = bindingOf(instance)?.undeclared;
    if (undeclared) Object.assign(properties, this.properties(undeclared, "", 0));
    if (schema.base) properties[SUBKINDS] ??= [...schema.subkinds];
    return properties;
  }

  #fields(
    shape: Shape,
    source: Fields,
    prefix: string,
    depth: number,
    skipped?: readonly Field[],
  ): Properties {
    const properties: Properties = {};
    const completed = isPlainObject(source) ? withDefaults(shape, source) : source;
    for (const field of shape.fields) {
      properties[field.name] = undefined;
      if (skipped?.includes(field)) continue;
      const path = prefix + field.field;
      const value = completed[field.field];
      this.count(field.name.length + 1, path);
      if (!field.schema || value === undefined || this.rules.skipSchemas) {
        properties[field.name] = this.#field(field, value, path, depth);
        continue;
      }
      const accept = (result: SchemaResult): void => {
        if (result.issues) return void this.issues.push(...schemaIssues(path, result));
        const type = itemType(field.type);
        const output =
          type.sort === "embedded" ? restoreClass(shapeOf(type.class), value, result.value) : result.value;
        if (!field.computed && !Object.isFrozen(source) && !isDeepStrictEqual(output, value))
          this.replaced.push([source, field.field, value, output]);
        properties[field.name] = this.#field(field, output, path, depth);
      };
      checkArrayLength(value, path);
      const result = field.schema["~standard"].validate(value);
      if ("then" in result) this.pending.push(result.then(accept));
      else accept(result);
    }
    return properties;
  }

  async settle(): Promise<void> {
    while (this.pending.length > 0) await Promise.all(this.pending.splice(0));
  }

  #field(field: Field, value: unknown, path: string, depth: number): Value | undefined {
    const { strict } = this.rules;
    if (value === undefined || value === null) {
      if (field.required) this.fault(path, "is required");
      else if (value === null && strict && !field.nullable && !field.computed && field.initial != null)
        this.#refuseNull(path);
      return value;
    }
    const type = strict ? field.impliedType : field.type;
    const stored = this.#typed(type, value, path, depth);
    if (
      strict &&
      !field.nullable &&
      Array.isArray(value) &&
      itemType(type).sort !== "any" &&
      value.includes(null)
    )
      this.#refuseNull(`${path}[${value.indexOf(null)}]`);
    return stored;
  }

  #refuseNull(path: string): void {
    this.fault(path, "must be a value, got null. Declare it with nullable: true to allow that");
  }

  #typed(type: ValueType, value: unknown, path: string, depth: number): Value {
    if (value === null) return null;
    switch (type.sort) {
      case "any":
        if (value instanceof Model) return this.fault(path, `is ${describe(value)}, a model. Store its key`);
        if (
          !isPlainObject(value) &&
          isEmbedded(value) &&
          Object.prototype.toString.call(value) === "[object Object]"
        ) {
          return this.fault(
            path,
            `is ${describe(value)}, which could not be loaded as one. Declare it with @Property({ type: () => ${value.constructor.name} })`,
          );
        }
        return this.value(value, path, depth);
      case "scalar":
        if (!type.accepts(value)) return this.#mismatch(path, type.label, value);
        if (!type.reference || !this.rules.reference) return this.value(value, path, depth);
        return this.#reference(this.rules.reference(value as Key, type.reference.isRuled), path, depth);
      case "converted":
        return this.#converted(type, value, path, depth);
      case "array":
        if (!Array.isArray(value))
          return type.optional
            ? this.#typed(type.item, value, path, depth)
            : this.#mismatch(path, "an array", value);
        return this.array(value, path, depth, (item, at) => this.#typed(type.item, item, at, depth + 1));
      case "embedded":
        return this.#embedded(type.class, value, path, depth);
    }
  }

  #reference(key: Key | undefined, path: string, depth: number): Value {
    return key
      ? this.value(key, path, depth)
      : this.fault(path, "must be a key within this namespace and scope");
  }

  #converted(type: ConvertedType, value: unknown, path: string, depth: number): Value {
    if (value === undefined || (type.class && !(value instanceof type.class)))
      return this.#mismatch(path, type.class ? `an instance of ${type.class.name}` : "a value", value);
    let stored: unknown;
    try {
      stored = type.toStored(value);
    } catch (error) {
      return this.fault(path, `is invalid: ${messageOf(error)}`);
    }
    return this.#typed(type.stored, stored, path, depth);
  }

  /** An instance of a subclass that is no variant is refused, since it would load as the declared class and lose the rest. */
  #embedded(declared: Class, value: unknown, path: string, depth: number): Value {
    const owner = variantHeld(declared, value);
    if (!owner) {
      const advice = value instanceof declared ? ". Give its class @Subkind() to store it" : "";
      return this.fault(path, `must be an instance of ${declared.name}, got ${describe(value)}${advice}`);
    }
    checkNesting(path, depth);
    const [shape, source, variant] = [shapeOf(owner), value as Fields, asVariant(owner)];
    const isOpen = shape.fields.length === 0;
    const stray = isPlainObject(source) && source[SUBKINDS] === undefined && variantFieldIn(owner, source);
    if (stray)
      return this.fault(
        `${path}.${SUBKINDS}`,
        `is required, since "${stray}" belongs to a subkind of ${owner.name}`,
      );
    if (this.rules.strict && !isOpen && isPlainObject(source)) {
      for (const name of Object.keys(source))
        if (!shape.byField.has(name) && source[name] !== undefined && !(variant && name === SUBKINDS))
          this.fault(`${path}.${name}`, `is not a property of ${owner.name}, and would be lost`);
    }
    const properties = isOpen
      ? this.properties(source, `${path}.`, depth + 1)
      : this.#fields(shape, source, `${path}.`, depth + 1);
    return Object.assign(properties, variant && { [SUBKINDS]: [...variant.names] }, undeclaredIn.get(source));
  }

  #mismatch(path: string, expected: string, value: unknown): null {
    return this.fault(path, `must be ${expected}, got ${describe(value)}`);
  }
}

/** A plain object that stands in for an instance is stored as that instance would be: with its defaults and getters. */
function withDefaults(shape: Shape, plain: Fields): Fields {
  const absent = shape.fields.filter(({ field }) => plain[field] === undefined);
  if (absent.length === 0 || shape.class.length > 0) return plain;
  const instance = instantiate(shape.class);
  for (const { field, computed } of shape.fields)
    if (!computed && plain[field] !== undefined) instance[field] = plain[field];
  return { ...plain, ...Object.fromEntries(absent.map(({ field }) => [field, instance[field]])) };
}

/** An object schema returns a plain copy of an embedded instance, without its getters and undeclared properties. */
function restoreClass(shape: Shape, input: unknown, output: unknown): unknown {
  if (Array.isArray(input) && Array.isArray(output))
    return output.map((item, i) => restoreClass(shape, input[i], item));
  if (!(input instanceof shape.class) || !isPlainObject(output)) return output;
  const instance = instantiate(variantHeld(shape.class, input) ?? shape.class);
  for (const [name, value] of Object.entries(output)) {
    if (name !== "__proto__") Reflect.set(instance, name, value);
  }
  const undeclared = undeclaredIn.get(input);
  if (undeclared) undeclaredIn.set(instance, undeclared);
  return instance;
}
