import protobuf, { type Writer } from "protobufjs/minimal.js";
import { asBuffer } from "../../../codec/byte-string.js";
import { writeReference } from "../../../key/key-messages.js";
import type { KeyParts, PathElement } from "../../../key/key-parts.js";
import {
  ENTITY,
  KEY,
  KEY_PATH,
  POINT,
  PROPERTY,
  ROOT,
  USER_INTERNAL_ID,
  USER_TEXT,
  VALUE,
  ZLIB,
  type EntityProto,
  type Property,
  type PropertyValue,
  type User,
} from "./entity-proto.js";
import { int64, writeGroup } from "./wire.js";

const NO_KEY: KeyParts = { app: "", namespace: "", database: "", path: [] };

/** The properties keep their order, so that an array with some elements excluded can be read back as it was. */
export function writeEntity({ key = NO_KEY, properties }: EntityProto): Buffer {
  const out = protobuf.Writer.create();
  out.uint32(ENTITY.key).bytes(writeReference(key));
  for (const property of properties) writeProperty(out, property);
  out.uint32(ENTITY.root).fork();
  const [root] = key.path;
  if (root?.[1] !== undefined) writeElement(out, root, ROOT);
  return asBuffer(out.ldelim().finish());
}

function writeProperty(out: Writer, { name, value, meaning, compressed, element, excluded }: Property): void {
  out.uint32(excluded ? ENTITY.excluded : ENTITY.indexed).fork();
  if (meaning) out.uint32(PROPERTY.meaning).int32(meaning);
  if (compressed) out.uint32(PROPERTY.meaningUri).string(ZLIB);
  out.uint32(PROPERTY.name).string(name).uint32(PROPERTY.element).bool(element);
  writeValue(out.uint32(PROPERTY.value).fork(), value);
  out.ldelim().ldelim();
}

function writeValue(out: Writer, value: PropertyValue): void {
  if (value === null) return;
  if (typeof value === "boolean") out.uint32(VALUE.boolean).bool(value);
  else if (typeof value === "bigint") out.uint32(VALUE.integer).int64(int64(value));
  else if (typeof value === "number") out.uint32(VALUE.double).double(value);
  else if (value instanceof Uint8Array) out.uint32(VALUE.bytes).bytes(value);
  else if ("key" in value) writeGroup(out, VALUE.key, () => writeKey(out, value.key));
  else if ("user" in value) writeGroup(out, VALUE.user, () => writeUser(out, value.user));
  else {
    const [latitude, longitude] = value.point;
    writeGroup(out, VALUE.point, () =>
      out.uint32(POINT.latitude).double(latitude).uint32(POINT.longitude).double(longitude),
    );
  }
}

function writeUser(out: Writer, user: User): void {
  for (const [name, tag] of Object.entries(USER_TEXT)) {
    const text = user[name as keyof typeof USER_TEXT];
    if (text !== undefined) out.uint32(tag).string(text);
  }
  out.uint32(USER_INTERNAL_ID).int64(int64(user.internal_id ?? 0));
}

function writeKey(out: Writer, { app, path, namespace, database }: KeyParts): void {
  out.uint32(KEY.app).string(app);
  for (const element of path) writeElement(out, element, KEY_PATH);
  if (namespace) out.uint32(KEY.namespace).string(namespace);
  if (database) out.uint32(KEY.database).string(database);
}

function writeElement(out: Writer, [kind, id]: PathElement, tags: typeof KEY_PATH): void {
  writeGroup(out, tags.element, () => {
    out.uint32(tags.kind).string(kind);
    if (typeof id === "string") out.uint32(tags.name).string(id);
    else if (id !== undefined) out.uint32(tags.id).int64(int64(id));
  });
}
