/** The value of an index row: what a query must know in order to trust the row without reading the entity. */
import { asBuffer } from "../codec/byte-string.js";

export interface RowNotes {
  /** One more than the position of the last column in which the entity has several values, or 0 if there is none. */
  readonly repeatsUpTo: number;
  /** A column holds a bigint, which its encoding does not tell from a double. */
  readonly bigint: boolean;
  readonly expiresAt: number | undefined;
}

const NO_NOTES: RowNotes = { repeatsUpTo: 0, bigint: false, expiresAt: undefined };

/** The value of most rows. */
export const EMPTY_VALUE: Uint8Array = Buffer.alloc(0);

export function encodeNotes({ repeatsUpTo, bigint, expiresAt }: RowNotes): Uint8Array {
  const flags = (repeatsUpTo << 1) | (bigint ? 1 : 0);
  if (expiresAt === undefined) return flags === 0 ? EMPTY_VALUE : Uint8Array.of(flags);
  const bytes = Buffer.allocUnsafe(9);
  bytes[0] = flags;
  bytes.writeDoubleBE(expiresAt, 1);
  return bytes;
}

export function decodeNotes(value: Uint8Array): RowNotes {
  if (value.length === 0) return NO_NOTES;
  const expiresAt = value.length === 9 ? asBuffer(value).readDoubleBE(1) : undefined;
  return { repeatsUpTo: value[0]! >> 1, bigint: (value[0]! & 1) === 1, expiresAt };
}
