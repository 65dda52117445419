import { describe, quote } from "../../describe.js";
import { DatastoreError, messageOf } from "../../errors.js";
import { checkPartition, Key, moveKey } from "../../key/key.js";
import {
  Annotated,
  type Annotations,
  type StoredProperties,
  type StoredValue,
} from "../../value/annotated.js";
import { checkNesting, invalidValue, isStorableName } from "../../value/copy-value.js";
import { GeoPoint } from "../../value/geo-point.js";
import { isEmbedded, isPlainObject } from "../../value/value.js";
import { parseIsoDate } from "../iso-date.js";
import { tagOf } from "./write-typed.js";

/** Each tag, and the fields that may stand beside it. */
const TAGS = new Map<string, readonly string[]>([
  ["$bigint", []],
  ["$number", []],
  ["$date", []],
  ["$bytes", []],
  ["$buffer", []],
  ["$key", ["app", "database"]],
  ["$point", []],
  ["$unset", []],
  ["$object", []],
  ["$value", ["double", "micros", "meaning", "excluded", "key"]],
]);

const SPECIAL_NUMBERS: readonly unknown[] = ["NaN", "Infinity", "-Infinity", "-0"];

/**
 * Reads the `properties` of `entityToJson`, and checks all that the store takes on trust. The result may hold
 * annotations, so write it as an `exact` draft.
 *
 * @param subject What the properties belong to, for messages.
 */
export function propertiesFromJson(json: unknown, subject = "The entity"): StoredProperties {
  try {
    if (!isPlainObject(json)) throw new Fault("", `its properties must be an object, got ${describe(json)}`);
    return readProperties(json, "", 0);
  } catch (error) {
    throw error instanceof Fault
      ? invalidValue(subject, [{ path: error.path, message: error.message }])
      : error;
  }
}

class Fault extends Error {
  constructor(
    readonly path: string,
    message: string,
  ) {
    super(message);
  }
}

function readProperties(json: Record<string, unknown>, prefix: string, depth: number): StoredProperties {
  const properties: StoredProperties = {};
  for (const name of Object.keys(json)) {
    const [path, value] = [prefix + name, json[name]];
    if (!isStorableName(name, depth)) throw new Fault(path, "is not a name that can be stored");
    const unset = isPlainObject(value) && value.$unset === true && Object.keys(value).length === 1;
    properties[name] = unset ? undefined : readValue(value, path, depth);
  }
  return properties;
}

function readValue(json: unknown, path: string, depth: number): StoredValue {
  if (json === null || typeof json === "boolean" || typeof json === "number") return json;
  if (typeof json === "string") {
    if (json.isWellFormed()) return json;
    throw new Fault(path, "holds a lone surrogate, which UTF-8 cannot represent");
  }
  if (Array.isArray(json)) {
    checkNesting(path, depth);
    return Array.from(json, (item, i) => readValue(item, `${path}[${i}]`, depth + 1));
  }
  if (!isPlainObject(json)) throw new Fault(path, `is not JSON: it is ${describe(json)}`);
  const tag = tagOf(json);
  if (tag === undefined) return readObject(json, path, depth);

  const beside = TAGS.get(tag);
  if (!beside)
    throw new Fault(
      path,
      `has the unknown tag ${quote(tag)}. To store that name, wrap the object in {"$object": ...}`,
    );
  const extra = Object.keys(json).find((name) => name !== tag && !beside.includes(name));
  if (extra !== undefined) throw new Fault(path, `has ${quote(extra)} beside ${tag}`);
  const value = readTagged(tag, json, path, depth);
  if (value === undefined) throw new Fault(path, `is not a valid ${tag}: it holds ${describe(json[tag])}`);
  if (value instanceof Key && !value.isComplete)
    throw new Fault(path, `holds the incomplete key ${value.toString()}`);
  return value;
}

function readObject(json: Record<string, unknown>, path: string, depth: number): StoredProperties {
  checkNesting(path, depth);
  return readProperties(json, `${path}.`, depth + 1);
}

/** Returns nothing if the tag holds the wrong thing. */
function readTagged(
  tag: string,
  json: Record<string, unknown>,
  path: string,
  depth: number,
): StoredValue | undefined {
  const held = json[tag];
  switch (tag) {
    case "$bigint": {
      if (typeof held !== "string" || !/^-?\d{1,19}$/.test(held)) return undefined;
      return BigInt.asIntN(64, BigInt(held)) === BigInt(held) ? BigInt(held) : undefined;
    }
    case "$number":
      return SPECIAL_NUMBERS.includes(held) ? Number(held) : undefined;
    case "$date":
      return typeof held === "string" ? parseIsoDate(held) : undefined;
    case "$bytes":
    case "$buffer": {
      if (typeof held !== "string") return undefined;
      const bytes = Buffer.from(held, "base64");
      if (bytes.toString("base64") !== held) return undefined;
      return tag === "$buffer" ? bytes : new Uint8Array(bytes);
    }
    case "$key":
      return readKey(json, path);
    case "$point": {
      if (!Array.isArray(held) || held.length !== 2) return undefined;
      const degrees = held.map((item: unknown) => (isPlainObject(item) && item.$number === "-0" ? -0 : item));
      return at(path, () => new GeoPoint(...(degrees as [number, number])));
    }
    case "$object":
      return isPlainObject(held) ? readObject(held, path, depth) : undefined;
    case "$value":
      return isPlainObject(held) && "$value" in held
        ? undefined
        : annotate(readValue(held, path, depth), json, path);
    default:
      throw new Fault(path, 'cannot be unset: only a property can, with {"$unset": true}');
  }
}

function readKey({ $key, app, database }: Record<string, unknown>, path: string): Key {
  return at(path, () => {
    const key = Key.parse($key as string);
    if (app === undefined && database === undefined) return key;
    return moveKey(key, checkPartition({ namespace: key.namespace, app, database } as Partial<Key>));
  });
}

function annotate(value: StoredValue, json: Record<string, unknown>, path: string): Annotated {
  const { double, micros, meaning, excluded, key } = json;
  const check = (name: string, valid: boolean, rule: string): void => {
    if (json[name] !== undefined && !valid) throw new Fault(path, `has a bad "${name}": it must be ${rule}`);
  };
  check("double", double === true && typeof value === "number", "true, on a number");
  check("excluded", excluded === true, "true");
  check("micros", isWithin(micros, 1, 999) && value instanceof Date, "from 1 to 999, on a date");
  check("meaning", isWithin(meaning, -(2 ** 31), 2 ** 31 - 1), "an int32");
  const isKey =
    isPlainObject(key) && Object.keys(key).every((name) => ["$key", "app", "database"].includes(name));
  check("key", isKey && isEmbedded(value), "a $key, on an object");
  const notes = { double, excluded, micros, meaning, key: isKey ? readKey(key, path) : undefined };
  const annotations = Object.fromEntries(Object.entries(notes).filter(([, note]) => note)) as Annotations;
  return new Annotated(value as Annotated["value"], annotations);
}

function isWithin(value: unknown, least: number, most: number): boolean {
  return typeof value === "number" && Number.isInteger(value) && value >= least && value <= most;
}

/** Gives a constructor's refusal the path of the value. */
function at<T>(path: string, make: () => T): T {
  try {
    return make();
  } catch (error) {
    if (!(error instanceof DatastoreError)) throw error;
    throw new Fault(path, `is not valid. ${messageOf(error).replace(/\.$/, "")}`);
  }
}
