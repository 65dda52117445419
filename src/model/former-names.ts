/**
 * The first release did not let a field that is declared again inherit its base's options. So it stored such a field
 * under its own name in place of an inherited one, and an inherited embedded class's fields under theirs.
 */
import type { Field } from "../schema/field.js";
import { embeddedIn, storedShape, type Shape } from "../schema/shape.js";
import { isEmbedded, type Properties, type Value } from "../value/value.js";

/** @param wasUntyped The object's class was not known when it was stored. */
export function withNewNames(shape: Shape, stored: Properties, wasUntyped = false): Properties {
  const properties = { ...stored };
  for (const { field, name } of renamedIn(shape, wasUntyped)) {
    if (!Object.hasOwn(properties, field)) continue;
    properties[name] = properties[field];
    delete properties[field];
  }
  for (const field of shape.fields)
    if (properties[field.name])
      properties[field.name] = inStoredNames(field, properties[field.name], wasUntyped);
  return properties;
}

export function inStoredNames(field: Field, value: Value | undefined, wasUntyped = false): Value | undefined {
  if (Array.isArray(value)) return value.map((item: Value) => inStoredNames(field, item, wasUntyped)!);
  const shape = isEmbedded(value) && storedShape(field, value);
  return shape ? withNewNames(shape, value, wasUntyped || field.inherits("type")) : value;
}

/** The paths at which such values would be. */
export function* formerPaths(
  shape: Shape,
  wasUntyped = false,
  entered: readonly Shape[] = [],
): Generator<string> {
  for (const { field } of renamedIn(shape, wasUntyped)) yield field;
  for (const field of shape.fields) {
    for (const inner of embeddedIn(field).filter((each) => !entered.includes(each)))
      for (const path of formerPaths(inner, wasUntyped || field.inherits("type"), [...entered, inner]))
        yield `${field.name}.${path}`;
  }
}

function renamedIn({ fields, renamed, byName }: Shape, wasUntyped: boolean): readonly Field[] {
  return wasUntyped ? fields.filter(({ field }) => !byName.has(field)) : renamed;
}
