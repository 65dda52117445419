/** From stored properties to the fields of an instance. Nothing is checked: what was stored always loads. */
import { undeclaredIn } from "../schema/binding.js";
import { instantiate, type Fields } from "../schema/field.js";
import { shapeOf, type Shape } from "../schema/shape.js";
import { itemType } from "../schema/value-type.js";
import { isEmbedded, type Properties, type Value } from "../value/value.js";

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
    const value = values[i];
    const field = shape.byName.get(name);
    if (!field) {
      (undeclared ??= {})[name] = value;
    } else if (!field.computed && (value !== undefined || target[field.field] !== undefined)) {
      const type = typeof value === "object" ? itemType(field.type) : undefined;
      target[field.field] = type?.sort === "embedded" ? revive(shapeOf(type.class), value as Value) : value;
    }
  }
  return undeclared && shape.renamed.length > 0 ? fillRenamed(shape, target, undeclared) : undeclared;
}

function fillRenamed(shape: Shape, target: Fields, undeclared: Properties): Properties {
  for (const { name, formerName } of shape.renamed) {
    if (!Object.hasOwn(undeclared, formerName!)) continue;
    fillFieldsByName(shape, target, [name], [undeclared[formerName!]]);
    delete undeclared[formerName!];
  }
  return undeclared;
}

function revive(shape: Shape, value: Value): unknown {
  if (Array.isArray(value)) return value.map((item: Value) => revive(shape, item));
  if (!isEmbedded(value)) return value;
  const instance = instantiate(shape.class);
  if (shape.fields.length === 0) return Object.assign(instance, value);
  const undeclared = fillFields(shape, instance, value);
  if (undeclared) undeclaredIn.set(instance, undeclared);
  return instance;
}
