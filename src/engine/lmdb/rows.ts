/** Rows as the lmdb package takes and gives them. */
import { EMPTY, justAfter, writeByteString, type ByteString, type Range } from "../../codec/byte-string.js";
import type { SyncRows } from "../apply-commit.js";
import type { LmdbDatabase } from "./native.js";

/** Up to this many bytes, a loop copies them sooner than a call into Node can start. */
const SHORT = 64;

/** The buffer that lmdb last had a key written to. For a get, it is the one that cursors take and leave keys in. */
export let lastKeyBuffer: Buffer;

export const ENCODING = {
  encoding: "binary",
  // Without this, a scan allocates a buffer even for each empty value.
  encoder: {
    encode: (value: Uint8Array) => value,
    decode: (shared: Buffer) => copyOut(shared, shared.length),
  },
  keyEncoder: { writeKey, readKey },
} as const;

/** For use within a write transaction. */
export function writableRows(db: LmdbDatabase): SyncRows {
  return {
    peek: (key) => db.getBinaryFast(key)?.subarray(0, db.lastSize),
    scan(range, { limit, reverse = false }) {
      if (range.start >= range.end) return [];
      const [start, end] = reverse ? [range.end, lowerBound(range)] : [lowerBound(range), range.end];
      return [...db.getRange({ start, end, reverse, exclusiveStart: reverse, inclusiveEnd: reverse, limit })];
    },
    write(writes) {
      for (const { key, value } of writes) {
        if (value) db.putSync(key, value);
        else db.removeSync(key);
      }
    },
  };
}

/** LMDB has no empty key. */
export function lowerBound({ start }: Range): ByteString {
  return start || justAfter("");
}

export function copyOut(shared: Buffer, length: number): Uint8Array {
  if (length === 0) return EMPTY;
  const copy = Buffer.allocUnsafe(length);
  if (length > SHORT) copy.set(new Uint8Array(shared.buffer, shared.byteOffset, length));
  else for (let i = 0; i < length; i++) copy[i] = shared[i]!;
  return copy;
}

function writeKey(key: unknown, target: Buffer, start: number): number {
  const bytes = key as ByteString;
  // lmdb answers a RangeError with a fresh buffer, where a write would silently cut the key.
  if (start + bytes.length > target.length) throw new RangeError("The key does not fit the buffer.");
  return writeByteString(bytes, (lastKeyBuffer = target), start);
}

export function readKey(source: Buffer, start: number, end: number): ByteString {
  return source.toString("latin1", start, end);
}
