import { createHash } from "node:crypto";

/**
 * Bytes held in a string, one character from 0 to 255 for each: what Node calls `latin1`.
 * Row keys take this form because `<` then compares bytes, `+` joins them and a `Map` can look them up,
 * none of which allocates a buffer.
 */
export type ByteString = string;

/** The byte strings from `start` up to, and not including, `end`. */
export interface Range {
  readonly start: ByteString;
  readonly end: ByteString;
}

/** Above every row key, encoded value and path, since none of them starts with this byte. */
export const LAST: ByteString = "\xff";

/** The value of most index rows. */
export const EMPTY: Uint8Array = new Uint8Array(0);

export function toByteString(bytes: Uint8Array): ByteString {
  return asBuffer(bytes).toString("latin1");
}

/** @internal */
export function fromByteString(bytes: ByteString): Buffer {
  return Buffer.from(bytes, "latin1");
}

/**
 * Copies into a buffer that has room, and returns where the copy ends.
 * @internal
 */
export function writeByteString(bytes: ByteString, target: Buffer, start: number): number {
  const { length } = bytes;
  // A loop copies a few bytes sooner than a call into Node can start, but must first flatten a string that was joined.
  if (length > 12) target.write(bytes, start, "latin1");
  else for (let i = 0; i < length; i++) target[start + i] = bytes.charCodeAt(i);
  return start + length;
}

/**
 * The same memory, with `Buffer`'s methods.
 * @internal
 */
export function asBuffer(bytes: Uint8Array): Buffer {
  return bytes instanceof Buffer
    ? (bytes as Buffer)
    : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** The least byte string above `bytes`. */
export function justAfter(bytes: ByteString): ByteString {
  return `${bytes}\0`;
}

/** The least byte string above all that start with `prefix`. */
export function afterPrefix(prefix: ByteString): ByteString {
  let length = prefix.length;
  while (prefix.charCodeAt(length - 1) === 0xff) length--;
  if (length === 0) return prefix + LAST;
  return prefix.slice(0, length - 1) + String.fromCharCode(prefix.charCodeAt(length - 1) + 1);
}

export function prefixRange(prefix: ByteString): Range {
  return { start: prefix, end: afterPrefix(prefix) };
}

/** Flips every bit. Among encodings of which none is a prefix of another, this reverses the order. */
export function invert(bytes: ByteString): ByteString {
  if (bytes.length > 32) return toByteString(fromByteString(bytes).map((byte) => ~byte));
  let inverted = "";
  for (let i = 0; i < bytes.length; i++) inverted += String.fromCharCode(bytes.charCodeAt(i) ^ 0xff);
  return inverted;
}

/** Sixteen bytes that stand for any number of them. */
export function digest(bytes: ByteString): ByteString {
  return createHash("sha256").update(bytes, "latin1").digest().toString("latin1", 0, 16);
}
