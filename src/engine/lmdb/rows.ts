/** Rows as the lmdb package reads them. With no transaction given, it uses the one that is current. */
import type { RootDatabase, Transaction } from "lmdb";
import { justAfter, type ByteString, type Range } from "../../codec/byte-string.js";
import type { Row, ScanOptions } from "../engine.js";

export type LmdbDatabase = RootDatabase<Uint8Array, ByteString>;

const EMPTY = new Uint8Array(0);

/** Up to this many bytes, a loop copies them sooner than a call into Node can start. */
const SHORT = 96;

export const ENCODING = {
  encoding: "binary",
  // Without this, a scan allocates a buffer even for each empty value.
  encoder: { encode: (value: Uint8Array) => value, decode: copyOut },
  keyEncoder: { writeKey, readKey },
} as const;

export function getRows(
  db: LmdbDatabase,
  keys: readonly ByteString[],
  transaction?: Transaction,
): (Uint8Array | undefined)[] {
  const options = transaction && { transaction };
  // The typings omit the second parameter.
  const reader = db as { getBinaryFast(key: ByteString, options?: object): Buffer | undefined };
  return keys.map((key) => copyOut(reader.getBinaryFast(key, options)));
}

export function scanRows(
  db: LmdbDatabase,
  range: Range,
  { limit, reverse = false }: ScanOptions,
  transaction?: Transaction,
): Row[] {
  if (range.start >= range.end) return [];
  const lowest = lowerBound(range);
  const rows: Row[] = [];
  // Going backwards, LMDB starts at the upper bound.
  const found = db.getRange({
    start: reverse ? range.end : lowest,
    end: reverse ? lowest : range.end,
    reverse,
    exclusiveStart: reverse,
    inclusiveEnd: reverse,
    limit,
    transaction,
  });
  for (const row of found) rows.push(row);
  return rows;
}

/** LMDB has no empty key. */
export function lowerBound({ start }: Range): ByteString {
  return start || justAfter("");
}

/** lmdb's next read overwrites the buffer of the last, and its `length` is the only true measure of it. */
function copyOut(shared: Buffer | undefined): Uint8Array | undefined {
  if (!shared) return undefined;
  const { length } = shared;
  if (length === 0) return EMPTY;
  const copy = Buffer.allocUnsafe(length);
  if (length > SHORT) copy.set(new Uint8Array(shared.buffer, shared.byteOffset, length));
  else for (let i = 0; i < length; i++) copy[i] = shared[i]!;
  return copy;
}

function writeKey(key: unknown, target: Buffer, start: number): number {
  const bytes = key as ByteString;
  // lmdb answers a RangeError with a fresh buffer, where `write` would silently cut the key.
  if (start + bytes.length > target.length) throw new RangeError("The key does not fit the buffer.");
  if (bytes.length > SHORT) target.write(bytes, start, "latin1");
  else for (let i = 0; i < bytes.length; i++) target[start + i] = bytes.charCodeAt(i);
  return start + bytes.length;
}

function readKey(source: Buffer, start: number, end: number): ByteString {
  return source.toString("latin1", start, end);
}
