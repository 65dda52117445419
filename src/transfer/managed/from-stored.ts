/**
 * From stored properties to an export's. It refuses a value that would be read back as another.
 * Law: a client of the server sees `toStored(fromStored(p))` as it saw `p`, except that what is too long to index is excluded.
 */
import { isUtf8 } from "node:buffer";
import { asBuffer } from "../../codec/byte-string.js";
import type { DatastoreError } from "../../errors.js";
import type { KindLayout } from "../../indexes/kind-layout.js";
import type { KeyParts } from "../../key/key-parts.js";
import { Key } from "../../key/key.js";
import {
  Annotated,
  type Annotations,
  type StoredProperties,
  type StoredValue,
} from "../../value/annotated.js";
import { invalidValue } from "../../value/copy-value.js";
import { GeoPoint } from "../../value/geo-point.js";
import type { ExportNotes } from "./export-notes.js";
import { exportedKey } from "./projects.js";
import {
  isTooLongToIndex,
  MEANING,
  USER_TEXT,
  type Property,
  type PropertyValue,
  type User,
} from "./proto/entity-proto.js";
import { writeEntity } from "./proto/write-entity.js";
import { isTime, joinTime } from "./times.js";

export interface Writing {
  /** Of the entity, for messages. */
  readonly key: Key;
  readonly home: string;
  /** Absent within a value that is excluded. */
  readonly layout: KindLayout | undefined;
  readonly notes: ExportNotes;
}

type Bare = Annotated["value"];
type Encoded = [value: PropertyValue, meaning: number];

/** Bytes with one of these are not read as text. */
const NOT_TEXT: readonly number[] = [MEANING.blob, MEANING.shortBlob, MEANING.entity];

export function fromStored(stored: StoredProperties, writing: Writing, prefix = ""): Property[] {
  const properties: Property[] = [];
  for (const [name, held] of Object.entries(stored)) {
    if (held === undefined) continue;
    const [value, notes] = unwrap(held);
    const path = prefix + name;
    if (!Array.isArray(value)) properties.push(writeValue(name, held, false, writing, path));
    else for (const element of writeArray(name, value, notes, writing, path)) properties.push(element);
  }
  return properties;
}

function writeArray(
  name: string,
  items: readonly (StoredValue | undefined)[],
  { meaning, excluded = false }: Annotations,
  writing: Writing,
  path: string,
): Property[] {
  const common = { name, compressed: false, excluded };
  if (meaning === MEANING.vector) {
    const numbers = items.map((item) => unwrap(item ?? null)[0]);
    if (numbers.length === 0 || !numbers.every((number) => typeof number === "number"))
      throw refusal(writing, path, "is a vector that is empty or holds more than numbers");
    return numbers.map((value) => ({ ...common, value, meaning, element: true }));
  }
  if (meaning || excluded)
    throw refusal(writing, path, "is an array with a meaning or an exclusion of its own");
  if (items.length === 0) return [{ ...common, value: null, meaning: MEANING.emptyArray, element: false }];
  const elements = items.map((item) => writeValue(name, item ?? null, true, writing, path));
  if (elements.every(({ meaning, value }) => meaning === MEANING.vector && typeof value === "number"))
    throw refusal(writing, path, `has meaning ${MEANING.vector} on each element`);
  return elements;
}

function writeValue(
  name: string,
  stored: StoredValue,
  element: boolean,
  writing: Writing,
  path: string,
): Property {
  const [bare, notes] = unwrap(stored);
  if (Array.isArray(bare)) throw refusal(writing, path, "has an array within an array");
  const state = writing.layout?.stateOf(path);
  const excluded = !!notes.excluded || state === "excluded" || state === "dropping";
  const encoded = encode(bare, notes, excluded, excluded ? { ...writing, layout: undefined } : writing, path);
  if (!encoded) throw refusal(writing, path, `has meaning ${notes.meaning} on a value that does not fit it`);

  const [value, meaning] = encoded;
  // Datastore wants the mark on the value itself, even within an entity that is excluded as a whole.
  if (!excluded && isTooLongToIndex({ value, meaning })) {
    if (writing.layout) writing.notes.tooLong(writing.key, path);
    return writeValue(name, new Annotated(bare, { ...notes, excluded: true }), element, writing, path);
  }
  const compressed = bare instanceof Uint8Array && notes.meaning === MEANING.compressed;
  return { name, value, meaning, compressed, element, excluded };
}

/** The format tells types apart by meaning, so this returns nothing if the value's own meaning is in the way. */
function encode(
  value: Bare,
  notes: Annotations,
  excluded: boolean,
  writing: Writing,
  path: string,
): Encoded | undefined {
  const { meaning = 0 } = notes;
  if (typeof value === "string")
    return NOT_TEXT.includes(meaning) ? undefined : [Buffer.from(value), meaning];
  if (typeof value === "boolean") return [value, meaning];
  if (typeof value === "number" && (notes.double || !Number.isSafeInteger(value) || Object.is(value, -0)))
    return [value, meaning];
  if (typeof value === "number" || typeof value === "bigint")
    return meaning === MEANING.time && isTime(BigInt(value)) ? undefined : [BigInt(value), meaning];
  if (value === null) return meaning === MEANING.emptyArray ? undefined : [null, meaning];
  if (value instanceof Key) return [{ key: keyWithin(value, writing) }, meaning];
  if (value instanceof Uint8Array) return encodeBlob(asBuffer(value), meaning, excluded);
  if (meaning === MEANING.user && !notes.key) return encodeUser(value as StoredProperties);
  if (meaning) return undefined;

  if (value instanceof GeoPoint) return [{ point: [value.latitude, value.longitude] }, MEANING.point];
  if (value instanceof Date) {
    const time = joinTime(value, notes.micros);
    if (!isTime(time)) throw refusal(writing, path, "is a date outside the years 1 to 9999");
    return [time, MEANING.time];
  }
  const key = notes.key && keyWithin(notes.key, writing);
  const properties = fromStored(value as StoredProperties, writing, `${path}.`);
  return [writeEntity({ key, properties }), MEANING.entity];
}

function keyWithin(key: Key, { home, notes }: Writing): KeyParts {
  const parts = exportedKey(key, home);
  notes.keyOf(parts.app);
  return parts;
}

function encodeBlob(bytes: Buffer, meaning: number, excluded: boolean): Encoded | undefined {
  if (meaning === MEANING.compressed) return [bytes, MEANING.blob];
  if (meaning === 0) return [bytes, excluded ? MEANING.blob : MEANING.shortBlob];
  const fits = NOT_TEXT.includes(meaning) ? meaning === MEANING.shortBlob && excluded : !isUtf8(bytes);
  return fits ? [bytes, meaning] : undefined;
}

function encodeUser(fields: StoredProperties): Encoded | undefined {
  const user: User = {};
  for (const [name, field] of Object.entries(fields)) {
    const [value, { excluded, meaning, double }] = unwrap(field ?? null);
    if (!excluded || meaning || double) return undefined;
    if (Object.hasOwn(USER_TEXT, name) && typeof value === "string")
      user[name as keyof typeof USER_TEXT] = value;
    else if (name === "internal_id" && value && (typeof value === "bigint" || Number.isSafeInteger(value)))
      user.internal_id = BigInt(value as number | bigint);
    else return undefined;
  }
  return user.email === undefined || user.auth_domain === undefined ? undefined : [{ user }, 0];
}

function unwrap(value: StoredValue): [Bare, Annotations] {
  return value instanceof Annotated ? [value.value, value.annotations] : [value, {}];
}

function refusal({ key }: Writing, path: string, problem: string): DatastoreError {
  return invalidValue(key.toString(), [{ path, message: `${problem}, which a managed export cannot hold` }]);
}
