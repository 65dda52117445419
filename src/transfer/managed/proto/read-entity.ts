import type { Reader } from "protobufjs/minimal.js";
import { pathElement, readReference } from "../../../key/key-messages.js";
import type { KeyParts, PathElement } from "../../../key/key-parts.js";
import { badFile } from "../../faults.js";
import {
  ENTITY,
  KEY,
  KEY_PATH,
  POINT,
  PROPERTY,
  USER_INTERNAL_ID,
  USER_TEXT,
  VALUE,
  ZLIB,
  type EntityProto,
  type Property,
  type PropertyValue,
  type User,
} from "./entity-proto.js";
import { readBytes, readGroup, readInt64, readMessage, readText } from "./wire.js";

const USER_NAMES = new Map(
  Object.entries(USER_TEXT).map(([name, tag]) => [tag, name as keyof typeof USER_TEXT]),
);

/** The properties are in the order of the bytes, and share memory with them. */
export function readEntity(bytes: Buffer, { keyOnly = false } = {}): EntityProto {
  let key: KeyParts | undefined;
  const properties: Property[] = [];
  readMessage(bytes, (tag, reader) => {
    if (tag === ENTITY.key) return (key = readReference(readBytes(reader)));
    if (keyOnly || (tag !== ENTITY.indexed && tag !== ENTITY.excluded)) return false;
    const property = readProperty(readBytes(reader), tag === ENTITY.excluded);
    return property && properties.push(property);
  });
  return { key: key?.path.length ? key : undefined, properties };
}

/** Datastore may stash an indexed value among the excluded ones, and compute others to index in its place. */
function readProperty(bytes: Buffer, excluded: boolean): Property | undefined {
  const property = {
    name: "",
    value: null as PropertyValue,
    meaning: 0,
    compressed: false,
    element: false,
    excluded,
  };
  let computed = false;
  readMessage(bytes, (tag, reader) => {
    if (tag === PROPERTY.name) property.name = readText(reader);
    else if (tag === PROPERTY.value) property.value = readValue(readBytes(reader));
    else if (tag === PROPERTY.element) property.element = reader.bool();
    else if (tag === PROPERTY.meaning) property.meaning = reader.int32();
    else if (tag === PROPERTY.meaningUri) property.compressed = readText(reader) === ZLIB;
    else if (tag === PROPERTY.stashed) property.excluded = reader.int32() < 0 && excluded;
    else if (tag === PROPERTY.computed) computed = reader.bool();
    else return false;
    return true;
  });
  return computed ? undefined : property;
}

function readValue(bytes: Buffer): PropertyValue {
  let value: PropertyValue = null;
  readMessage(bytes, (tag, reader) => {
    if (tag === VALUE.bytes) value = readBytes(reader);
    else if (tag === VALUE.integer) value = readInt64(reader);
    else if (tag === VALUE.double) value = reader.double();
    else if (tag === VALUE.boolean) value = reader.bool();
    else if (tag === VALUE.key) value = { key: readKey(reader) };
    else if (tag === VALUE.point) value = { point: readPoint(reader) };
    else if (tag === VALUE.user) value = { user: readUser(reader) };
    // Skipped, it would pass for null.
    else throw badFile(`It holds a value of a type that this release does not know, in field ${tag >>> 3}.`);
  });
  return value;
}

function readPoint(reader: Reader): [number, number] {
  const point: [number, number] = [0, 0];
  readGroup(reader, VALUE.point, (tag) => {
    if (tag !== POINT.latitude && tag !== POINT.longitude) return false;
    return (point[tag === POINT.latitude ? 0 : 1] = reader.double());
  });
  return point;
}

function readUser(reader: Reader): User {
  const user: User = {};
  readGroup(reader, VALUE.user, (tag) => {
    const name = USER_NAMES.get(tag);
    if (name) return (user[name] = readText(reader));
    if (tag !== USER_INTERNAL_ID) return false;
    const id = readInt64(reader);
    return id && (user.internal_id = id);
  });
  return user;
}

function readKey(reader: Reader): KeyParts {
  const key = { app: "", namespace: "", database: "", path: [] as PathElement[] };
  readGroup(reader, VALUE.key, (tag) => {
    if (tag === KEY_PATH.element) return key.path.push(readElement(reader));
    if (tag === KEY.app) return (key.app = readText(reader));
    if (tag === KEY.namespace) return (key.namespace = readText(reader));
    return tag === KEY.database && (key.database = readText(reader));
  });
  return key;
}

function readElement(reader: Reader): PathElement {
  let [kind, id, name] = ["", 0n, ""];
  readGroup(reader, KEY_PATH.element, (tag) => {
    if (tag === KEY_PATH.kind) return (kind = readText(reader));
    if (tag === KEY_PATH.id) return (id = readInt64(reader));
    return tag === KEY_PATH.name && (name = readText(reader));
  });
  return pathElement(kind, id, name);
}
