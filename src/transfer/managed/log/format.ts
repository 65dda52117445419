/** LevelDB's log format: blocks of fragments, each with a checksum, a length and a type. A record is one fragment or more. */

export const BLOCK_BYTES = 32 * 1024;
export const HEADER_BYTES = 7;
export const LENGTH_AT = 4;
export const TYPE_AT = 6;
export const FRAGMENT = { padding: 0, whole: 1, first: 2, middle: 3, last: 4 } as const;

const CASTAGNOLI = 0x82f63b78;
const MASK = 0xa282ead8;

const REMAINDERS = Int32Array.from({ length: 256 }, (_, remainder) => {
  for (let bits = 8; bits > 0; bits--) remainder = (remainder >>> 1) ^ (remainder & 1 ? CASTAGNOLI : 0);
  return remainder;
});

/** The masked CRC-32C of a fragment's type and data. */
export function checksumOf(bytes: Uint8Array, start: number, end: number): number {
  let crc = -1;
  for (let i = start; i < end; i++) crc = (crc >>> 8) ^ REMAINDERS[(crc ^ bytes[i]!) & 0xff]!;
  crc = ~crc;
  return (((crc >>> 15) | (crc << 17)) + MASK) >>> 0;
}
