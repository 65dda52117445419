import { Key, type Partition } from "../key/key.js";
import { GeoPoint } from "../value/geo-point.js";
import type { Scalar } from "../value/value.js";
import { fromByteString, toByteString, type ByteString, type Range } from "./byte-string.js";
import { decodeNumber, encodeNumber, NUMBER_TAG, numberEnd } from "./ordered-number.js";
import { decodePath, encodePath } from "./ordered-path.js";
import { decodeText, encodeBytes, encodeText, unescapeNul } from "./ordered-text.js";

/** The first byte of each type. Its high four bits name the type, and order the types. */
const TAG = {
  null: 0x08,
  false: 0x10,
  true: 0x11,
  date: 0x30,
  string: 0x40,
  bytes: 0x50,
  key: 0x60,
  point: 0x70,
};
const tag = String.fromCharCode;

export const NULL: ByteString = tag(TAG.null);

/** Stands for any embedded object, so that `!= null` finds one. It is above every scalar. */
export const EMBEDDED: ByteString = "\x80";

/** Holds every encoded value. It is symmetric, so it holds every inverted one too. */
export const ALL_VALUES: Range = { start: "\x04", end: "\xfc" };

/**
 * Encodes a value so that comparing the bytes compares the values.
 * No encoding is a prefix of another, so columns can be concatenated, and inverted to sort the other way.
 *
 * @param micros Microseconds past the millisecond of a date.
 */
export function encodeValue(value: Scalar, micros = 0): ByteString {
  switch (typeof value) {
    case "string":
      return tag(TAG.string) + encodeText(value);
    case "number":
    case "bigint":
      return encodeNumber(value);
    case "boolean":
      return tag(value ? TAG.true : TAG.false);
  }
  if (value === null) return NULL;
  if (value instanceof Date) return tag(TAG.date) + encodeNumber(value.getTime()) + encodeNumber(micros);
  if (value instanceof Key)
    return tag(TAG.key) + encodeBytes(encodeText(value.namespace) + encodePath(value));
  if (value instanceof Uint8Array) return tag(TAG.bytes) + encodeBytes(toByteString(value));
  return tag(TAG.point) + encodeNumber(value.latitude) + encodeNumber(value.longitude);
}

/**
 * The inverse of `encodeValue`, for all that the encoding keeps: a bigint comes back as a number, and a Buffer as bytes.
 * @param partition Gives a key its app.
 */
export function decodeValue(encoded: ByteString, partition: Partition): Scalar {
  const body = encoded.slice(1, -1);
  switch (encoded.charCodeAt(0)) {
    case TAG.null:
      return null;
    case TAG.false:
    case TAG.true:
      return encoded.charCodeAt(0) === TAG.true;
    case TAG.date:
      return new Date(decodeNumber(encoded.slice(1)));
    case TAG.string:
      return decodeText(body);
    case TAG.bytes:
      return new Uint8Array(fromByteString(unescapeNul(body)));
    case TAG.key: {
      const bytes = unescapeNul(body);
      const end = bytes.indexOf("\0");
      return decodePath(bytes.slice(end + 1), { ...partition, namespace: decodeText(bytes.slice(0, end)) });
    }
    case TAG.point:
      return new GeoPoint(
        decodeNumber(encoded.slice(1)),
        decodeNumber(encoded.slice(numberEnd(encoded, 1, 0))),
      );
    default:
      return decodeNumber(encoded);
  }
}

/**
 * Where the value that begins at `start` ends, or Infinity if the bytes run out first.
 * It accepts any bytes, since a cursor may be forged.
 */
export function valueEnd(bytes: ByteString, start: number, inverted: boolean): number {
  if (start >= bytes.length) return Infinity;
  const mask = inverted ? 0xff : 0;
  switch (bytes.charCodeAt(start) ^ mask) {
    case TAG.string:
    case TAG.bytes:
    case TAG.key:
      return bytes.indexOf(inverted ? "\xff" : "\0", start + 1) + 1 || Infinity;
    case TAG.date:
    case TAG.point:
      return numberEnd(bytes, numberEnd(bytes, start + 1, mask), mask);
    default:
      return numberEnd(bytes, start, mask);
  }
}

/** Holds every value of the same type as this one. */
export function typeRange(encoded: ByteString): Range {
  const type = encoded.charCodeAt(0) & 0xf0;
  return { start: type === 0 ? NULL : tag(type), end: tag(type + 0x10) };
}

export function isNumber(encoded: ByteString): boolean {
  return (encoded.charCodeAt(0) & 0xf0) === NUMBER_TAG.nan;
}
