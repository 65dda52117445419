/** A Map in JSON: an object if its keys are all strings, and otherwise a list of `{ key, value }`. */
import { scalarToJSON } from "../value/entity.js";
import { isPlainObject } from "../value/value.js";

type AnyMap = ReadonlyMap<unknown, unknown>;

export function needsList(value: unknown): boolean {
  return value instanceof Map && [...value.keys()].some((key) => typeof key !== "string");
}

/** Undefined if the JSON has neither form. A key that spells one of `current`'s is that key, so it keeps its type. */
export function mapEntries(json: unknown, current: AnyMap): [key: unknown, value: unknown][] | undefined {
  const spell = isPlainObject(json) ? (key: unknown) => String(scalarToJSON(key)) : scalarToJSON;
  const known = new Map(Array.from(current.keys(), (key) => [spell(key), key]));
  return pairsIn(json)?.map(([key, value]) => [known.has(key) ? known.get(key) : key, value]);
}

function pairsIn(json: unknown): [unknown, unknown][] | undefined {
  if (isPlainObject(json)) return Object.entries(json);
  const isList = Array.isArray(json) && json.every((item) => isPlainObject(item) && "key" in item);
  return isList ? json.map(({ key, value }) => [key, value]) : undefined;
}
