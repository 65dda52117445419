/** From the fields of an instance to stored properties: checked, renamed and copied. */
import { isDeepStrictEqual } from "node:util";
import { describe } from "../describe.js";
import type { ValueIssue } from "../errors.js";
import { undeclaredIn } from "../schema/binding.js";
import type { SchemaResult } from "../schema/definition.js";
import { schemaIssues } from "../schema/schema-issues.js";
import { instantiate, shapeOf, type Field, type Fields, type Shape } from "../schema/shape.js";
import { itemType, type ValueType } from "../schema/value-type.js";
import { checkNesting, copyProperties, copyValue } from "../value/copy-value.js";
import { isEmbedded, isPlainObject, type Properties, type Value } from "../value/value.js";
import { Model } from "./model.js";

/** One conversion. It gathers every fault, not just the first. */
export class Conversion {
  readonly issues: ValueIssue[] = [];
  /** Asynchronous schemas. The result is not complete until these have settled. */
  readonly pending: Promise<void>[] = [];
  /** The values that schemas changed, which the instance takes on if the write succeeds. */
  readonly replaced: [owner: Fields, field: string, before: unknown, after: unknown][] = [];

  /** @param skipped Fields that the caller fills in. */
  fields(
    shape: Shape,
    source: Fields,
    prefix = "",
    depth = 0,
    skipped?: (field: Field) => boolean,
  ): Properties {
    const properties: Properties = {};
    for (const field of shape.fields) {
      properties[field.name] = undefined;
      if (skipped?.(field)) continue;
      const path = prefix + field.field;
      const value = source[field.field];
      if (!field.schema || value === undefined) {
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
    if (value !== undefined && value !== null) return this.#value(field.type, value, path, depth);
    if (field.required) this.issues.push({ path, message: "is required" });
    return value;
  }

  #value(type: ValueType, value: unknown, path: string, depth: number): Value {
    if (value === null) return null;
    switch (type.sort) {
      case "any":
        if (value instanceof Model) return this.#fault(path, `is ${describe(value)}, a model. Store its key`);
        if (
          !isPlainObject(value) &&
          isEmbedded(value) &&
          Object.prototype.toString.call(value) === "[object Object]"
        ) {
          return this.#fault(
            path,
            `is ${describe(value)}, which could not be loaded as one. Declare it with @Property({ type: () => ${value.constructor.name} })`,
          );
        }
        return copyValue(value, path, depth, this.issues);
      case "scalar":
        return type.accepts(value)
          ? copyValue(value, path, depth, this.issues)
          : this.#mismatch(path, type.label, value);
      case "array":
        if (!Array.isArray(value))
          return type.optional
            ? this.#value(type.item, value, path, depth)
            : this.#mismatch(path, "an array", value);
        checkNesting(path, depth);
        return Array.from(value, (item, i) => this.#value(type.item, item, `${path}[${i}]`, depth + 1));
      case "embedded":
        return this.#embedded(shapeOf(type.class), value, path, depth);
    }
  }

  /** An instance of a subclass is refused, since it would load as the declared class and lose the rest. */
  #embedded(shape: Shape, value: unknown, path: string, depth: number): Value {
    if (!isPlainObject(value) && (value as object | undefined)?.constructor !== shape.class) {
      return this.#mismatch(path, `an instance of ${shape.class.name}`, value);
    }
    checkNesting(path, depth);
    const source = value as Fields;
    if (shape.fields.length === 0) return copyProperties(source, `${path}.`, depth + 1, this.issues);
    return Object.assign(this.fields(shape, source, `${path}.`, depth + 1), undeclaredIn.get(source));
  }

  #mismatch(path: string, expected: string, value: unknown): null {
    return this.#fault(path, `must be ${expected}, got ${describe(value)}`);
  }

  #fault(path: string, message: string): null {
    this.issues.push({ path, message });
    return null;
  }
}

/** An object schema returns a plain copy of an embedded instance, without its getters and undeclared properties. */
function restoreClass(shape: Shape, input: unknown, output: unknown): unknown {
  if (Array.isArray(input) && Array.isArray(output))
    return output.map((item, i) => restoreClass(shape, input[i], item));
  if (!(input instanceof shape.class) || !isPlainObject(output)) return output;
  const instance = instantiate(shape.class);
  for (const [name, value] of Object.entries(output)) {
    if (name !== "__proto__") Reflect.set(instance, name, value);
  }
  const undeclared = undeclaredIn.get(input);
  if (undeclared) undeclaredIn.set(instance, undeclared);
  return instance;
}
