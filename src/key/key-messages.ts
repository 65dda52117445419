/**
 * The two protobuf messages that hold a key: App Engine's `Reference`, and Datastore v1's `Key`.
 *
 * The readers are stricter than protobuf asks. A field that is unknown, repeated or not UTF-8 is an error,
 * because skipping it would turn a damaged string into some other key.
 */
import { isUtf8 } from "node:buffer";
import protobuf, { type Long, type Reader } from "protobufjs/minimal.js";
import { invalidKey, type KeyId, type KeyParts, type PathElement } from "./key-parts.js";

const varint = (field: number): number => field << 3;
const delimited = (field: number): number => (field << 3) | 2;

const REFERENCE = {
  app: delimited(13),
  path: delimited(14),
  namespace: delimited(20),
  database: delimited(23),
};
/** A path element is a proto2 group: field 1 opens and closes it. */
const GROUP = {
  start: (1 << 3) | 3,
  kind: delimited(2),
  id: varint(3),
  name: delimited(4),
  end: (1 << 3) | 4,
};

const V1_KEY = { partition: delimited(1), element: delimited(2) };
const V1_PARTITION = { app: delimited(2), database: delimited(3), namespace: delimited(4) };
const V1_ELEMENT = { kind: delimited(1), id: varint(2), name: delimited(3) };

type Fields = Map<number, Buffer | bigint>;

export function writeReference({ app, path, namespace, database }: KeyParts): Uint8Array {
  const out = protobuf.Writer.create();
  out.uint32(REFERENCE.app).string(app).uint32(REFERENCE.path).fork();
  for (const [kind, id] of path) {
    out.uint32(GROUP.start).uint32(GROUP.kind).string(kind);
    if (typeof id === "string") out.uint32(GROUP.name).string(id);
    else if (id !== undefined) out.uint32(GROUP.id).int64(typeof id === "bigint" ? toLong(id) : id);
    out.uint32(GROUP.end);
  }
  out.ldelim();
  if (namespace) out.uint32(REFERENCE.namespace).string(namespace);
  if (database) out.uint32(REFERENCE.database).string(database);
  return out.finish();
}

export function isReference(bytes: Buffer): boolean {
  return bytes[0] !== V1_KEY.partition && bytes[0] !== V1_KEY.element;
}

export function readReference(bytes: Buffer): KeyParts {
  const fields = readFields(protobuf.Reader.create(bytes), REFERENCE);
  const elements = fields.get(REFERENCE.path);
  if (!fields.has(REFERENCE.app) || typeof elements !== "object")
    throw invalidKey("It lacks an app or a path.");
  const path: PathElement[] = [];
  for (const reader = protobuf.Reader.create(elements); reader.pos < reader.len;) {
    if (fitting(32, reader).uint32() !== GROUP.start) throw unexpectedField();
    path.push(toElement(readFields(reader, GROUP, GROUP.end), GROUP));
  }
  return toParts(path, fields, REFERENCE);
}

export function readV1Key(bytes: Buffer): KeyParts {
  let partition: Fields | undefined;
  const path: PathElement[] = [];
  for (const reader = protobuf.Reader.create(bytes); reader.pos < reader.len;) {
    const tag = fitting(32, reader).uint32();
    const inner = protobuf.Reader.create(fitting(32, reader).bytes());
    if (tag === V1_KEY.element) path.push(toElement(readFields(inner, V1_ELEMENT), V1_ELEMENT));
    else if (tag === V1_KEY.partition && !partition) partition = readFields(inner, V1_PARTITION);
    else throw unexpectedField();
  }
  return toParts(path, partition, V1_PARTITION);
}

/** Builds a path element from fields that may each be absent. Id 0 and the empty name mean "no id yet". */
export function pathElement(kind: string, id: bigint | undefined, name: string): PathElement {
  if (id && name) throw invalidKey("A path element has both an id and a name.");
  const either: KeyId | undefined = id || name || undefined;
  return [kind, either];
}

export function decodeUtf8(bytes: Buffer): string {
  if (!isUtf8(bytes)) throw invalidKey("It holds text that is not UTF-8.");
  return bytes.toString();
}

/** Reads to the tag `end`, or else to the end of the message. */
function readFields(reader: Reader, known: Record<string, number>, end?: number): Fields {
  const tags = Object.values(known);
  const fields: Fields = new Map();
  while (end !== undefined || reader.pos < reader.len) {
    const tag = fitting(32, reader).uint32();
    if (tag === end) break;
    if (!tags.includes(tag) || fields.has(tag) || tag === GROUP.start) throw unexpectedField();
    fields.set(
      tag,
      (tag & 7) === 0 ? fromLong(fitting(64, reader).int64()) : (fitting(32, reader).bytes() as Buffer),
    );
  }
  return fields;
}

/** Checks the width of the varint that comes next. protobufjs drops excess bits, and would read 2^64 + 5 as 5. */
function fitting(bits: number, reader: Reader): Reader {
  let last = reader.pos;
  while ((reader.buf[last] ?? 0) >= 0x80) last++;
  const width = 7 * (last - reader.pos) + 32 - Math.clz32(reader.buf[last] ?? 0);
  if (width > bits) throw invalidKey("It holds a number that is too large.");
  return reader;
}

function toElement(fields: Fields, tags: typeof V1_ELEMENT): PathElement {
  return pathElement(
    text(fields, tags.kind),
    fields.get(tags.id) as bigint | undefined,
    text(fields, tags.name),
  );
}

function toParts(path: PathElement[], fields: Fields | undefined, tags: typeof V1_PARTITION): KeyParts {
  const { app, namespace, database } = tags;
  return {
    path,
    app: text(fields, app),
    namespace: text(fields, namespace),
    database: text(fields, database),
  };
}

function text(fields: Fields | undefined, tag: number): string {
  const bytes = fields?.get(tag);
  return typeof bytes === "object" ? decodeUtf8(bytes) : "";
}

/** protobufjs would write a bigint as 0. */
function toLong(value: bigint): Long {
  return { low: Number(BigInt.asIntN(32, value)), high: Number(value >> 32n), unsigned: false };
}

function fromLong({ low, high }: Long): bigint {
  return (BigInt(high) << 32n) | BigInt(low >>> 0);
}

function unexpectedField(): Error {
  return invalidKey("It holds a field that no key has.");
}
