/** From stored properties to the fields of an instance. Nothing is checked: what was stored always loads. */
import { describe } from "../describe.js";
import { DatastoreError, messageOf } from "../errors.js";
import { undeclaredIn } from "../schema/binding.js";
import { SUBKINDS } from "../schema/definition.js";
import { instantiate, type Field, type Fields } from "../schema/field.js";
import { storedShape, type Shape } from "../schema/shape.js";
import { itemType, type ValueType } from "../schema/value-type.js";
import { asVariant } from "../schema/variants.js";
import { isEmbedded, type Properties, type Value } from "../value/value.js";
import { inStoredNames } from "./former-names.js";

/**
 * Sets the fields that the properties mention. One that they do not, because it is newer, keeps its default.
 * Returns the properties that have no field.
 */
export function fillFields(shape: Shape, target: Fields, properties: Properties): Properties | undefined {
  return fillFieldsByName(shape, target, Object.keys(properties), Object.values(properties));
}

export function fillFieldsByName(
  shape: Shape,
  target: Fields,
  names: readonly string[],
  values: readonly (Value | undefined)[],
): Properties | undefined {
  let undeclared: Properties | undefined;
  for (let i = 0; i < names.length; i++) {
    const name = names[i]!;
    const field = shape.byName.get(name);
    const value = field?.holdsBigints ? asBigints(values[i]) : values[i];
    if (!field) {
      (undeclared ??= {})[name] = value;
    } else if (!field.computed && (value !== undefined || target[field.field] !== undefined)) {
      target[field.field] = typeof value === "object" || field.converts ? loaded(field, value) : value;
    }
  }
  return undeclared && shape.renamed.length > 0 ? fillRenamed(shape, target, undeclared) : undeclared;
}

function asBigints(value: Value | undefined): Value | undefined {
  if (Array.isArray(value)) return value.map(asBigints) as Value[];
  return Number.isSafeInteger(value) ? BigInt(value as number) : value;
}

function fillRenamed(shape: Shape, target: Fields, undeclared: Properties): Properties {
  for (const { name, formerName } of shape.renamed) {
    if (!Object.hasOwn(undeclared, formerName!)) continue;
    fillFieldsByName(shape, target, [name], [undeclared[formerName!]]);
    delete undeclared[formerName!];
  }
  return undeclared;
}

function loaded(field: Field, value: Value | undefined): unknown {
  const item = itemType(field.type);
  if (item.sort === "converted") return convertedFor(field, value);
  return item.sort === "embedded"
    ? revive(field, field.inherits("type") ? inStoredNames(field, value) : value)
    : value;
}

/** A stored value that a property's converter threw on. */
export class Unconvertible extends DatastoreError {}

function convertedFor({ type, label }: Field, value: Value | undefined): unknown {
  try {
    return converted(type, value);
  } catch (cause) {
    const message = `The fromStored of ${label} failed on ${describe(value)}: ${messageOf(cause)}`;
    throw new Unconvertible("INVALID_VALUE", message, { cause });
  }
}

export function converted(type: ValueType, value: Value | undefined): unknown {
  if (value === null || value === undefined) return value;
  if (type.sort === "converted") return type.fromStored(value);
  if (type.sort !== "array") return value;
  return Array.isArray(value)
    ? value.map((item: Value) => converted(type.item, item))
    : converted(type.item, value);
}

function revive(field: Field, value: Value | undefined): unknown {
  if (Array.isArray(value)) return value.map((item: Value) => revive(field, item));
  if (!isEmbedded(value)) return value;
  const shape = storedShape(field, value)!;
  const instance = instantiate(shape.class);
  if (shape.fields.length === 0) {
    Object.assign(instance, value);
    if (asVariant(shape.class)) delete instance[SUBKINDS];
    return instance;
  }
  const undeclared = fillFields(shape, instance, value);
  if (undeclared) undeclaredIn.set(instance, undeclared);
  return instance;
}
