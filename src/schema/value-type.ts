/** The type that a property is declared to have, from its `type` option or its design type. */
import { types } from "node:util";
import { describe, quote } from "../describe.js";
import { Key, KIND } from "../key/key.js";
import { GeoPoint } from "../value/geo-point.js";
import { isPlainObject } from "../value/value.js";
import { invalidModel, type Class, type Converter } from "./definition.js";

export interface ScalarType {
  readonly sort: "scalar";
  readonly name: "string" | "number" | "bigint" | "boolean" | "date" | "bytes" | "key" | "point" | "object";
  /** For messages: "a string". */
  readonly label: string;
  readonly accepts: (value: unknown) => boolean;
  /** Present on a key that is a reference. */
  readonly reference?: { readonly model: Class; readonly kind: string; readonly isRuled: boolean };
}

export interface ConvertedType extends Pick<Converter, "toStored" | "fromStored"> {
  readonly sort: "converted";
  /** What a value must be an instance of, if that was declared. */
  readonly class: Class | undefined;
  readonly stored: ValueType;
  /** A Map or a Set, whose items JSON shows and filters compare. */
  readonly isCollection: boolean;
}

export type ValueType =
  | ScalarType
  | ConvertedType
  | { readonly sort: "any" }
  | { readonly sort: "embedded"; readonly class: Class }
  /** With `optional`, a lone item is accepted too: the declaration named only the type of the items. */
  | { readonly sort: "array"; readonly item: ValueType; readonly optional: boolean };

export const ANY: ValueType = { sort: "any" };

const scalar = (name: ScalarType["name"], label: string, accepts?: ScalarType["accepts"]): ScalarType => ({
  sort: "scalar",
  name,
  label,
  accepts: accepts ?? ((value) => typeof value === name),
});

export const STRING = scalar("string", "a string");
export const NUMBER = scalar("number", "a number");
const BYTES = scalar("bytes", "a Uint8Array", types.isUint8Array);

const BUILT_IN = new Map<unknown, ValueType>([
  [String, STRING],
  [Number, NUMBER],
  [BigInt, scalar("bigint", "a bigint")],
  [Boolean, scalar("boolean", "a boolean")],
  [Date, scalar("date", "a Date", (value) => value instanceof Date || types.isDate(value))],
  [Uint8Array, BYTES],
  [Buffer, BYTES],
  [Key, scalar("key", "a Key", (value) => value instanceof Key)],
  [GeoPoint, scalar("point", "a GeoPoint", (value) => value instanceof GeoPoint)],
  [Object, scalar("object", "an object", isPlainObject)],
  [Array, { sort: "array", item: ANY, optional: false }],
]);

const collection = (owner: Class, converter: Converter): [Class, ConvertedType] => [
  owner,
  { ...converter, sort: "converted", class: owner, stored: ANY, isCollection: true },
];

/** A Map is stored as a list, which keeps its order and the types of its keys. */
const COLLECTIONS = new Map<unknown, ValueType>([
  collection(Set, {
    toStored: (set: Set<unknown>) => [...set],
    fromStored: (stored: unknown) => new Set(Array.isArray(stored) ? stored : [stored]),
  }),
  collection(Map, {
    toStored: (map: Map<unknown, unknown>) => Array.from(map, ([key, value]) => ({ key, value })),
    fromStored(stored: unknown) {
      if (isPlainObject(stored)) return new Map(Object.entries(stored));
      const isList = Array.isArray(stored) && stored.every((item) => isPlainObject(item) && "key" in item);
      return isList ? new Map(stored.map(({ key, value }) => [key, value])) : stored;
    },
  }),
]);

/** Their instances keep their contents where no walk of properties finds them. */
const OPAQUE = new Set<unknown>([
  WeakMap,
  WeakSet,
  RegExp,
  URL,
  Promise,
  Error,
  ArrayBuffer,
  Function,
  Symbol,
]);

/**
 * @param where The class and field, for messages.
 * @param holdsArray Tells whether a new instance has an array in the field. Absent if the declared type is exact.
 */
export function resolveType(
  where: string,
  declared: unknown,
  designType: unknown,
  holdsArray?: () => boolean,
): ValueType {
  if (declared === undefined) {
    // The compiler writes Object for whatever it cannot name, such as a union. An embedded class renames, orders and
    // indexes what it holds, so it must be declared: taken from a design type, the stored bytes would show the compiler.
    return designType === Object ? ANY : (BUILT_IN.get(designType) ?? ANY);
  }
  const type = fromOption(where, declared);
  if (type.sort === "array" || type.sort === "any" || !holdsArray) return type;
  if (designType === Array || holdsArray()) return { sort: "array", item: type, optional: false };
  // `type: () => Address` is the usual way to declare an Address[] too.
  const mayBeArray =
    (type.sort === "embedded" || isThunk(declared)) && (designType === undefined || designType === Object);
  return mayBeArray ? { sort: "array", item: type, optional: true } : type;
}

/** @param declared The field's class, or an array of it. */
export function convertedType(where: string, converter: Converter, declared: unknown): ValueType {
  if (isThunk(declared)) return convertedType(where, converter, declared());
  if (Array.isArray(declared))
    return { sort: "array", item: convertedType(where, converter, declared[0]), optional: false };
  return {
    sort: "converted",
    toStored: (value) => converter.toStored(value),
    fromStored: (stored) => converter.fromStored(stored),
    class: typeof declared === "function" && !BUILT_IN.has(declared) ? (declared as Class) : undefined,
    stored: converter.type === undefined ? ANY : fromOption(where, converter.type),
    isCollection: false,
  };
}

/** Narrows a type of keys to those of one model. */
export function referenceType(where: string, keys: ValueType, model: unknown, isRuled: boolean): ValueType {
  if (keys.sort === "array") return { ...keys, item: referenceType(where, keys.item, model, isRuled) };
  if (keys !== BUILT_IN.get(Key) && keys !== ANY)
    throw invalidModel(`${where} has references, so its type must be Key or [Key].`);
  const target = isThunk(model) ? model() : model;
  const kind = (target as { [KIND]?: string } | null | undefined)?.[KIND];
  if (kind === undefined)
    throw invalidModel(`${where} must reference a model, as in () => User, got ${describe(target)}.`);
  const accepts = (value: unknown): boolean => value instanceof Key && value.kind === kind;
  return {
    ...scalar("key", `a key of kind ${quote(kind)}`, accepts),
    reference: { model: target as Class, kind, isRuled },
  };
}

/** The type of the values within any arrays. */
export function itemType(type: ValueType): Exclude<ValueType, { sort: "array" }> {
  return type.sort === "array" ? itemType(type.item) : type;
}

/** `ANY` for null, undefined and an instance of the user's class. */
export function typeOfValue(value: unknown): ValueType {
  if (Array.isArray(value)) return { sort: "array", item: typeOfItems(value), optional: false };
  return [...BUILT_IN.values()].find((type) => type.sort === "scalar" && type.accepts(value)) ?? ANY;
}

/** Fills in what a type leaves open from a value that has it. */
export function refineType(type: ValueType, sample: unknown): ValueType {
  if (type.sort === "any") return typeOfValue(sample);
  const itemsUnknown = type.sort === "array" && type.item.sort === "any";
  return itemsUnknown && Array.isArray(sample) ? { ...type, item: typeOfItems(sample) } : type;
}

function typeOfItems(items: readonly unknown[]): ValueType {
  const [type = ANY, other] = new Set(items.map(typeOfValue));
  return other ? ANY : type;
}

/** What a type option is, or is an array of. */
export function innermost(option: unknown): unknown {
  if (isThunk(option)) return innermost(option());
  return Array.isArray(option) ? innermost(option[0]) : option;
}

export function isThunk(value: unknown): value is () => unknown {
  return typeof value === "function" && value.prototype === undefined;
}

function fromOption(where: string, option: unknown): ValueType {
  if (option === "any") return ANY;
  if (COLLECTIONS.has(option)) return COLLECTIONS.get(option)!;
  if (isThunk(option)) return fromOption(where, option());
  if (Array.isArray(option) && option.length === 1)
    return { sort: "array", item: fromOption(where, option[0]), optional: false };
  if (option === Float32Array)
    throw invalidModel(`${where} is a Float32Array, so give its length, as in { vector: 384 }.`);
  if (!isStorable(option))
    throw invalidModel(`${where} has a type that cannot be stored: ${describe(option)}.`);
  return BUILT_IN.get(option) ?? { sort: "embedded", class: option };
}

function isStorable(type: unknown): type is Class {
  if (typeof type !== "function" || OPAQUE.has(type)) return false;
  return BUILT_IN.has(type) || !(type.prototype instanceof Object.getPrototypeOf(Uint8Array));
}
