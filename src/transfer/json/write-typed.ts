/**
 * The exact, readable JSON form of stored values. docs/guides/import-export.md has the table of tags.
 * Law: `propertiesFromJson(JSON.parse(JSON.stringify(propertiesToJson(p))))` equals `p`, each value with its type.
 */
import { DEFAULT_APP, Key } from "../../key/key.js";
import { Annotated, type StoredProperties, type StoredValue } from "../../value/annotated.js";
import { GeoPoint } from "../../value/geo-point.js";
import type { Json, JsonObject } from "./json-types.js";

export type EntityJson = {
  /** As `Key.toString` writes it, namespace included. */
  key: string;
  properties: JsonObject;
};

export function entityToJson(stored: {
  readonly key: Key;
  readonly properties: StoredProperties;
}): EntityJson {
  return { key: stored.key.toString(), properties: propertiesToJson(stored.properties) };
}

export function propertiesToJson(properties: StoredProperties): JsonObject {
  const json: JsonObject = {};
  for (const name of Object.keys(properties)) json[name] = valueToJson(properties[name]);
  return json;
}

export function valueToJson(value: StoredValue | undefined): Json {
  switch (typeof value) {
    case "string":
    case "boolean":
      return value;
    case "number":
      if (Object.is(value, -0)) return { $number: "-0" };
      return Number.isFinite(value) ? value : { $number: String(value) };
    case "bigint":
      return { $bigint: String(value) };
    case "undefined":
      return { $unset: true };
  }
  if (value === null) return null;
  if (Array.isArray(value)) return value.map(valueToJson);
  if (value instanceof Date) return { $date: value.toISOString() };
  if (value instanceof GeoPoint) return { $point: [value.latitude, value.longitude].map(valueToJson) };
  if (value instanceof Uint8Array)
    return { [Buffer.isBuffer(value) ? "$buffer" : "$bytes"]: Buffer.from(value).toString("base64") };
  if (value instanceof Key) {
    const { app, database } = value;
    return { $key: value.toString(), ...(app !== DEFAULT_APP && { app }), ...(database && { database }) };
  }
  if (value instanceof Annotated) {
    const json: JsonObject = { $value: valueToJson(value.value) };
    for (const [name, note] of Object.entries(value.annotations) as [string, StoredValue][])
      if (note) json[name] = valueToJson(note);
    return json;
  }
  const json = propertiesToJson(value as StoredProperties);
  return tagOf(json) === undefined ? json : { $object: json };
}

/** Every name that starts with `$` is reserved, so that a later version can add tags. */
export function tagOf(json: object): string | undefined {
  return Object.keys(json).find((name) => name.startsWith("$"));
}
