/**
 * Doubles and int64s in one exact order, with NaN lowest and -0 equal to 0.
 *
 * After a tag for the sign comes the magnitude: the 63 bits of the greatest double that does not exceed it, then
 * 14 bits for what an int64 has beyond that double. These go seven to a byte, whose low bit says that more follow.
 * Trailing zeros are dropped, so a small integer takes four bytes in all. A negative magnitude is inverted.
 */
import type { ByteString } from "./byte-string.js";

export const NUMBER_TAG = { nan: 0x20, negative: 0x21, zero: 0x22, positive: 0x23 } as const;

const DOUBLE_GROUPS = 9;
const bits = new DataView(new ArrayBuffer(8));
const groups = new Uint8Array(DOUBLE_GROUPS + 2);

export function encodeNumber(value: number | bigint): ByteString {
  const nearest = Number(value);
  if (nearest === 0) return String.fromCharCode(NUMBER_TAG.zero);
  if (Number.isNaN(nearest)) return String.fromCharCode(NUMBER_TAG.nan);
  bits.setFloat64(0, Math.abs(nearest));
  splitIntoGroups(typeof value === "bigint" ? roundDown(value < 0 ? -value : value) : 0);

  let last = groups.length - 1;
  while (groups[last] === 0) last--;
  const mask = nearest < 0 ? 0xff : 0;
  let encoded = String.fromCharCode(mask ? NUMBER_TAG.negative : NUMBER_TAG.positive);
  for (let i = 0; i <= last; i++)
    encoded += String.fromCharCode(((groups[i]! << 1) | (i < last ? 1 : 0)) ^ mask);
  return encoded;
}

/** Reads the number at the start of `bytes`. An int64 that no double equals is rounded towards zero. */
export function decodeNumber(bytes: ByteString): number {
  const tag = bytes.charCodeAt(0);
  if (tag === NUMBER_TAG.nan) return NaN;
  if (tag === NUMBER_TAG.zero) return 0;
  const mask = tag === NUMBER_TAG.negative ? 0xff : 0;
  groups.fill(0);
  for (let at = 1, end = numberEnd(bytes, 0, 0); at < end; at++)
    groups[at - 1] = (bytes.charCodeAt(at) ^ mask) >> 1;
  return mask ? -joinGroups() : joinGroups();
}

/**
 * Where the number that begins at `start` ends, or Infinity if the bytes run out first.
 * @param mask 0xff if the encoding is inverted, else 0.
 */
export function numberEnd(bytes: ByteString, start: number, mask: number): number {
  if (start >= bytes.length) return Infinity;
  const tag = bytes.charCodeAt(start) ^ mask;
  if (tag !== NUMBER_TAG.negative && tag !== NUMBER_TAG.positive) return start + 1;
  const final = (tag === NUMBER_TAG.negative ? ~mask : mask) & 1;
  for (let at = start + 1; at < bytes.length; at++) if ((bytes.charCodeAt(at) & 1) === final) return at + 1;
  return Infinity;
}

/** Lowers `bits` if it was rounded up from `magnitude`, and returns what it leaves over. */
function roundDown(magnitude: bigint): number {
  if (bits.getFloat64(0) > magnitude) bits.setBigUint64(0, bits.getBigUint64(0) - 1n);
  return Number(magnitude - BigInt(bits.getFloat64(0)));
}

/** Group 4 straddles the two words: three bits of the high one, and four of the low. */
function splitIntoGroups(excess: number): void {
  const high = bits.getUint32(0);
  const low = bits.getUint32(4);
  for (let i = 0; i < 4; i++) {
    groups[i] = (high >>> (24 - 7 * i)) & 0x7f;
    groups[5 + i] = (low >>> (21 - 7 * i)) & 0x7f;
  }
  groups[4] = ((high & 7) << 4) | (low >>> 28);
  groups[DOUBLE_GROUPS] = excess >> 7;
  groups[DOUBLE_GROUPS + 1] = excess & 0x7f;
}

function joinGroups(): number {
  let high = groups[4]! >> 4;
  let low = groups[4]! << 28;
  for (let i = 0; i < 4; i++) {
    high |= groups[i]! << (24 - 7 * i);
    low |= groups[5 + i]! << (21 - 7 * i);
  }
  bits.setInt32(0, high);
  bits.setInt32(4, low);
  return bits.getFloat64(0);
}
