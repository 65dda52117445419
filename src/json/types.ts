/** The type that JSON is read as. JSON cannot tell a Date from a string, so a default stands in for a declaration. */
import { Key } from "../key/key.js";
import { instantiate, type Field, type Shape } from "../schema/shape.js";
import { ANY, isThunk, resolveType, type ValueType } from "../schema/value-type.js";
import { GeoPoint } from "../value/geo-point.js";

export interface JsonType {
  readonly type: ValueType;
  /** Its bytes are a Buffer, not a bare Uint8Array. */
  readonly buffer: boolean;
}

const BUILT_IN = [String, Number, BigInt, Boolean, Date, Uint8Array, Key, GeoPoint, Object].map((type) =>
  resolveType(type.name, type, undefined, () => false),
);

const jsonTypes = new WeakMap<Field, JsonType>();

export function jsonTypeOf(shape: Shape, field: Field): JsonType {
  let found = jsonTypes.get(field);
  if (!found) {
    const initial = instantiate(shape.class)[field.field];
    // A schema says more than a default does, and is the way to declare a union that has one.
    const type = field.schema ? field.type : refine(field.type, initial);
    jsonTypes.set(field, (found = { type, buffer: isBuffer(field.declaredType) || isBuffer(initial) }));
  }
  return found;
}

/** `ANY` for null, undefined and an instance of the user's class. */
export function typeOfValue(value: unknown): ValueType {
  if (Array.isArray(value)) return { sort: "array", item: typeOfItems(value), optional: false };
  return BUILT_IN.find((type) => type.sort === "scalar" && type.accepts(value)) ?? ANY;
}

function typeOfItems(items: readonly unknown[]): ValueType {
  const [type = ANY, other] = new Set(items.map(typeOfValue));
  return other ? ANY : type;
}

function refine(type: ValueType, initial: unknown): ValueType {
  if (type.sort === "any") return typeOfValue(initial);
  const itemsUnknown = type.sort === "array" && type.item.sort === "any";
  return itemsUnknown && Array.isArray(initial) ? { ...type, item: typeOfItems(initial) } : type;
}

function isBuffer(typeOrValue: unknown): boolean {
  if (isThunk(typeOrValue)) return isBuffer(typeOrValue());
  if (Array.isArray(typeOrValue)) return isBuffer(typeOrValue[0]);
  return typeOrValue === Buffer || Buffer.isBuffer(typeOrValue);
}
