/** Where each sort of row lives in the engine's one ordered key space. docs/internals/storage-format.md has the table. */
import { DEFAULT_APP, type Key } from "../key/key.js";
import { digest, type ByteString } from "./byte-string.js";
import { decodePath, encodeId, encodePath, idEnd } from "./ordered-path.js";
import { decodeText, encodeText } from "./ordered-text.js";

/** The first byte of a row key. */
export const TABLE = {
  meta: "\x01",
  entities: "\x02",
  namedIndexes: "\x03",
  numberedIndexes: "\x04",
  claims: "\x05",
  expiries: "\x06",
  changes: "\x07",
} as const;

export const CATALOG_ROW: ByteString = `${TABLE.meta}catalog`;
/** So many bytes of its value tell one revision from another. */
export const CATALOG_IDENTITY_BYTES = 14;
/** Stands in the target while a copy runs, so that nobody takes it for empty and creates a database there. */
export const COPYING_ROW: ByteString = `${TABLE.meta}copying`;
/** Is in an LMDB file while its log is live. No reader of the engine sees it. */
export const LOG_ROW: ByteString = `${TABLE.meta}log`;
export const ID_COUNTER_PREFIX: ByteString = `${TABLE.meta}ids\0`;
export const PRIORITY_PREFIX: ByteString = `${TABLE.meta}turn\0`;
/** The rows that add up to the totals of the text indexes. An index's prefix, a namespace and a random name follow. */
export const TOTALS_PREFIX: ByteString = `${TABLE.meta}totals\0`;

export const LEASE_PREFIX: ByteString = `${TABLE.meta}lease\0`;
/** The last token that a lease was given. */
export const LEASE_COUNTER_ROW: ByteString = `${TABLE.meta}leases`;
/** The names of the migrations that have run, as a JSON array. */
export const MIGRATIONS_ROW: ByteString = `${TABLE.meta}migrations`;

/** A name longer than this is cut and given a digest, which bounds the length of a row key. */
const LABEL_BYTES = 40;

/** An index id below this is one byte. Any other is this byte and then the id. */
const LONG_ID = 0xff;

/** A kind or property name as it appears in row keys. No label is a prefix of another. */
export function label(name: string): ByteString {
  return shorten(encodeText(name));
}

/** Bounds the length of an encoding. Order is lost among long ones; equality is kept. */
export function shorten(encoded: ByteString): ByteString {
  return encoded.length <= LABEL_BYTES ? encoded : encoded.slice(0, LABEL_BYTES) + digest(encoded);
}

/** What the labels of all names that start with `text` start with. */
export function labelPrefix(text: string): ByteString {
  return encodeText(text).slice(0, -1).slice(0, LABEL_BYTES);
}

/** Where the label that begins at `start` ends. */
export function labelEnd(row: ByteString, start: number): number {
  const end = row.indexOf("\0", start) + 1;
  return end > 0 && end - start <= LABEL_BYTES ? end : start + LABEL_BYTES + 16;
}

/** The last id that a kind has handed out. */
export function idCounterRow(kind: string): ByteString {
  return ID_COUNTER_PREFIX + encodeText(kind);
}

/** How far the index build of a kind has come. */
export function buildProgressRow(kind: string): ByteString {
  return `${TABLE.meta}build\0${encodeText(kind)}`;
}

/** Says which starved transaction may write an entity next. */
export function priorityRow(row: ByteString): ByteString {
  return PRIORITY_PREFIX + row;
}

/** The entities of a kind in every namespace. A namespace and a path follow. */
export function entityPrefix(kind: string): ByteString {
  return TABLE.entities + label(kind);
}

export function entityRow(key: Key): ByteString {
  return entityPrefix(key.kind) + encodeText(key.namespace) + encodePath(key);
}

export function keyOfEntityRow(row: ByteString, app = DEFAULT_APP): Key<never> {
  const namespaceAt = labelEnd(row, 1);
  const pathAt = row.indexOf("\0", namespaceAt) + 1;
  const namespace = decodeText(row.slice(namespaceAt, pathAt - 1));
  return decodePath(row.slice(pathAt), { namespace, app, database: "" });
}

/** The automatic indexes of a kind that have no id. A property's label, a namespace, a value and a path follow. */
export function propertyPrefix(kind: string): ByteString {
  return TABLE.namedIndexes + label(kind);
}

/** A namespace, an ancestor if the index has one, the columns and a path follow. */
export function indexPrefix(indexId: number): ByteString {
  return TABLE.numberedIndexes + encodeIndexId(indexId);
}

/** A namespace and the unique values follow. */
export function claimPrefix(indexId: number): ByteString {
  return TABLE.claims + encodeIndexId(indexId);
}

/** Where the index id that begins at `start` ends. */
export function indexIdEnd(row: ByteString, start: number): number {
  return row.charCodeAt(start) === LONG_ID ? idEnd(row, start + 1) : start + 1;
}

function encodeIndexId(id: number): ByteString {
  return id < LONG_ID ? String.fromCharCode(id) : String.fromCharCode(LONG_ID) + encodeId(id);
}

/** The name behind a label, or as much of it as the label kept. */
export function labelText(bytes: ByteString): string {
  return bytes.length <= LABEL_BYTES
    ? decodeText(bytes.slice(0, -1))
    : `${decodeText(bytes.slice(0, LABEL_BYTES))}...`;
}
