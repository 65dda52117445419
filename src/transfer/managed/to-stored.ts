/** From an export's properties to stored ones, as the server would store what Datastore shows its clients. */
import { quote } from "../../describe.js";
import type { DatastoreError } from "../../errors.js";
import type { KeyParts } from "../../key/key-parts.js";
import type { Key } from "../../key/key.js";
import {
  Annotated,
  type Annotations,
  type StoredProperties,
  type StoredValue,
} from "../../value/annotated.js";
import { checkNesting, isStorableName } from "../../value/copy-value.js";
import { GeoPoint } from "../../value/geo-point.js";
import { badFile } from "../faults.js";
import { isTooLongToIndex, MEANING, type Property, type User } from "./proto/entity-proto.js";
import { readEntity } from "./proto/read-entity.js";
import { utf8Text } from "./proto/wire.js";
import { isTime, splitTime } from "./times.js";

export interface Reading {
  readonly keyOf: (parts: KeyParts) => Key;
  /** Firestore calls every value excluded, so that says nothing. */
  readonly isFirestore: boolean;
}

type Typed = [value: Annotated["value"], annotations: Annotations];

export function toStored(
  properties: readonly Property[],
  reading: Reading,
  prefix = "",
  depth = 0,
): StoredProperties {
  const byName = new Map<string, Property[]>();
  for (const property of properties)
    if (!byName.get(property.name)?.push(property)) byName.set(property.name, [property]);
  const stored: StoredProperties = {};
  for (const [name, values] of byName) {
    if (!isStorableName(name, depth)) throw refusal(prefix + name, "is not a name that can be stored");
    stored[name] = readProperty(values, reading, prefix + name, depth);
  }
  return stored;
}

function readProperty(
  values: readonly Property[],
  reading: Reading,
  path: string,
  depth: number,
): StoredValue {
  const first = values[0]!;
  if (values.length > 1 && !values.every(({ element }) => element))
    throw refusal(path, "has several values, and is not an array");
  const isEmpty = values.length === 1 && first.meaning === MEANING.emptyArray && first.value === null;
  if (!first.element && !isEmpty) return readValue(first, reading, path, depth);

  checkNesting(path, depth);
  if (isEmpty) return [];
  if (!values.every(({ meaning, value }) => meaning === MEANING.vector && typeof value === "number"))
    return values.map((each) => readValue(each, reading, path, depth + 1));
  const numbers = values.map(({ value }) => value as number);
  return new Annotated(numbers, { meaning: MEANING.vector, excluded: first.excluded });
}

function readValue(property: Property, reading: Reading, path: string, depth: number): StoredValue {
  const excluded = property.excluded && (!reading.isFirestore || isTooLongToIndex(property));
  const [value, notes] = readTyped(property, reading, path, depth);
  const isPlain = !(excluded || notes.meaning || notes.double || notes.micros || notes.key);
  return isPlain ? value : new Annotated(value, { ...notes, excluded });
}

function readTyped(property: Property, reading: Reading, path: string, depth: number): Typed {
  const { value, meaning } = property;
  if (value === null || typeof value === "boolean") return [value, { meaning }];
  if (typeof value === "number")
    return [value, { meaning, double: Number.isSafeInteger(value) && !Object.is(value, -0) }];
  if (typeof value === "bigint") {
    if (meaning !== MEANING.time || !isTime(value)) return [storedInteger(value), { meaning }];
    const { date, micros } = splitTime(value);
    return [date, { micros }];
  }
  if (value instanceof Uint8Array) {
    if (meaning !== MEANING.entity) return readTextOrBlob(value, property);
    checkNesting(path, depth);
    const { key, properties } = readEntity(value);
    return [toStored(properties, reading, `${path}.`, depth + 1), { key: key && reading.keyOf(key) }];
  }
  if ("point" in value) return [new GeoPoint(...value.point), meaning === MEANING.point ? {} : { meaning }];
  if ("user" in value) {
    checkNesting(path, depth);
    return [readUser(value.user), { meaning: MEANING.user }];
  }
  const key = reading.keyOf(value.key);
  if (!key.isComplete) throw refusal(path, `holds the incomplete key ${key.toString()}`);
  return [key, { meaning }];
}

/** Old programs could store text in any encoding. Datastore shows what is not UTF-8 as a blob. */
function readTextOrBlob(bytes: Buffer, { meaning, compressed, excluded }: Property): Typed {
  if (compressed) return [Buffer.from(bytes), { meaning: MEANING.compressed }];
  if (meaning === MEANING.blob) return [Buffer.from(bytes), {}];
  if (meaning === MEANING.shortBlob) return [Buffer.from(bytes), excluded ? { meaning } : {}];
  return [utf8Text(bytes) ?? Buffer.from(bytes), { meaning }];
}

function readUser(user: User): StoredProperties {
  return Object.fromEntries(
    Object.entries(user).map(([name, field]) => [
      name,
      new Annotated(typeof field === "bigint" ? storedInteger(field) : field, { excluded: true }),
    ]),
  );
}

/** A model expects a `number` wherever that is exact. */
function storedInteger(value: bigint): number | bigint {
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

function refusal(path: string, problem: string): DatastoreError {
  return badFile(`${quote(path)} ${problem}.`);
}
