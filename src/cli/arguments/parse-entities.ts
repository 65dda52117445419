import { DatastoreError, messageOf } from "../../errors.js";
import { propertiesFromJson } from "../../transfer/json/read-typed.js";
import type { StoredProperties } from "../../value/annotated.js";
import { isPlainObject } from "../../value/value.js";
import { parseKey } from "./key-argument.js";

interface Given {
  readonly key: string;
  readonly properties: StoredProperties;
}

/** With a key, the text is its properties. Without, it is one entity, an array of them, or one to a line. */
export function parseEntities(text: string, key: string | undefined): Given[] {
  return key === undefined ? parseDocuments(text).map(toEntity) : [entityAt(key, parseJson(text))];
}

function isEntity(json: unknown): json is { key: string; properties: unknown } {
  return (
    isPlainObject(json) &&
    typeof json.key === "string" &&
    isPlainObject(json.properties) &&
    Object.keys(json).length === 2
  );
}

/** What `get` printed is taken for an entity here too, so that it can be copied to another key. */
function entityAt(key: string, json: unknown): Given {
  const properties = isEntity(json) && json.key.startsWith("/") ? json.properties : json;
  return { key, properties: propertiesFromJson(properties, parseKey(key).toString()) };
}

function toEntity(json: unknown, i: number): Given {
  if (isEntity(json)) return entityAt(json.key, json);
  throw new DatastoreError(
    "INVALID_VALUE",
    `Entity ${i + 1} must be an object of "key" and "properties". Or name a key: ancestore put KEY.`,
  );
}

function parseDocuments(text: string): unknown[] {
  const isLines = /^\s*\{.*\}\s*\n\s*\{/.test(text);
  if (!isLines) return [parseJson(text)].flat();
  return text.split("\n").flatMap((line, i) => (line.trim() ? [parseJson(line, `Line ${i + 1}`)] : []));
}

function parseJson(text: string, what = "The input"): unknown {
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch (cause) {
    throw new DatastoreError("INVALID_VALUE", `${what} is not JSON: ${messageOf(cause)}`, { cause });
  }
  for (const [token] of text.matchAll(/"[^"\\]*(?:\\.[^"\\]*)*"|[-\d][\d.eE+-]*/g)) {
    const number = Number(token);
    // The second form is how a large double is printed, so it reads back the same.
    if (/^-?\d{16,21}$/.test(token) && BigInt(number) !== BigInt(token) && String(number) !== token)
      throw new DatastoreError(
        "INVALID_VALUE",
        `${token} would be rounded. Write it as {"$bigint": "${token}"}.`,
      );
  }
  return json;
}
