/** Everything that is stored or handed out has a CRC-32 near its start, which covers all the bytes after it. */
import { crc32 } from "node:zlib";

const CHECKSUM_BYTES = 4;

export function writeChecksum(bytes: Buffer, at: number): void {
  bytes.writeInt32BE(checksumAfter(bytes, at), at);
}

export function checksumHolds(bytes: Buffer, at: number): boolean {
  return bytes.length >= at + CHECKSUM_BYTES && bytes.readInt32BE(at) === checksumAfter(bytes, at);
}

function checksumAfter({ buffer, byteOffset, length }: Buffer, at: number): number {
  const start = at + CHECKSUM_BYTES;
  return crc32(new Uint8Array(buffer, byteOffset + start, length - start)) | 0;
}
