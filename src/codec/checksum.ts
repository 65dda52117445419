/** Everything that is stored or handed out has a CRC-32 near its start, which covers all the bytes after it. */
import { crc32 } from "node:zlib";

const CHECKSUM_BYTES = 4;
const POLYNOMIAL = 0xedb88320;

/** Up to this many bytes, the call into zlib costs more than the sum. */
const SHORT = 384;

export function writeChecksum(bytes: Buffer, at: number): void {
  bytes.writeInt32BE(checksumAfter(bytes, at), at);
}

export function checksumHolds(bytes: Buffer, at: number): boolean {
  return bytes.length >= at + CHECKSUM_BYTES && bytes.readInt32BE(at) === checksumAfter(bytes, at);
}

function checksumAfter(bytes: Buffer, at: number): number {
  const start = at + CHECKSUM_BYTES;
  const length = bytes.length - start;
  return length <= SHORT
    ? shortCrc32(bytes, start)
    : crc32(new Uint8Array(bytes.buffer, bytes.byteOffset + start, length)) | 0;
}

/** Four tables of 256. Table `n` has the remainder of each byte when `n` zero bytes follow it. */
const REMAINDERS = Int32Array.from({ length: 1024 }, (_, i) => {
  let remainder = i & 0xff;
  for (let bits = 8 * (1 + (i >> 8)); bits > 0; bits--)
    remainder = (remainder >>> 1) ^ (remainder & 1 ? POLYNOMIAL : 0);
  return remainder;
});

/** What zlib gives, worked out four bytes at a time. */
function shortCrc32(bytes: Buffer, start: number): number {
  const { length } = bytes;
  let crc = -1;
  let i = start;
  for (; i + 4 <= length; i += 4) {
    crc =
      REMAINDERS[768 + ((crc ^ bytes[i]!) & 0xff)]! ^
      REMAINDERS[512 + (((crc >>> 8) ^ bytes[i + 1]!) & 0xff)]! ^
      REMAINDERS[256 + (((crc >>> 16) ^ bytes[i + 2]!) & 0xff)]! ^
      REMAINDERS[(crc >>> 24) ^ bytes[i + 3]!]!;
  }
  for (; i < length; i++) crc = (crc >>> 8) ^ REMAINDERS[(crc ^ bytes[i]!) & 0xff]!;
  return ~crc;
}
