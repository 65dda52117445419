/** One append to the log: a header, and the writes of the commits that shared it. docs/internals/log.md has the layout. */
import { EMPTY, writeByteString } from "../../codec/byte-string.js";
import { checksumHolds, writeChecksum } from "../../codec/checksum.js";
import type { Write } from "../engine.js";

const AT = {
  id: 0,
  checksum: 8,
  length: 12,
  number: 16,
  synced: 24,
  chain: 32,
  salt: 36,
  seal: 40,
  body: 44,
};
export const HEADER_BYTES = 48;
const ROW_HEADER_BYTES = 6;

/** Where a generation's records begin in its file. */
export const FIRST_OFFSET = 32;

/** A place between two records. */
export interface Position {
  readonly generation: number;
  readonly offset: number;
  /** Of the record before it. They count from 1, and go on from one generation to the next. */
  readonly number: number;
  /** The checksum of that record's header. The next repeats it, which a stale record cannot. */
  readonly chain: number;
}

export const START: Position = { generation: 0, offset: FIRST_OFFSET, number: 0, chain: 0 };

/** What a record is the last of. */
export type Seal = "generation" | "log" | undefined;
const SEALS: readonly Seal[] = [undefined, "generation", "log"];

export interface Header {
  /** Of the whole record. */
  readonly length: number;
  readonly number: number;
  /** The last record that was known to be on the disk when this one was written. */
  readonly synced: number;
  readonly chain: number;
  readonly checksum: number;
  readonly seal: Seal;
}

export interface LogRecord {
  readonly at: Position;
  readonly header: Header;
  readonly bytes: Buffer;
}

export function encodeRecord(
  id: number,
  at: Position,
  writes: readonly Write[],
  { synced, seal }: Pick<Header, "synced" | "seal">,
): LogRecord {
  let length = HEADER_BYTES;
  for (const { key, value } of writes) length += ROW_HEADER_BYTES + key.length + (value?.length ?? 0);
  const bytes = Buffer.allocUnsafe(length);
  let next = HEADER_BYTES;
  for (const { key, value } of writes) {
    bytes.writeUInt16BE(key.length, next);
    bytes.writeUInt32BE(value ? value.length + 1 : 0, next + 2);
    next = writeByteString(key, bytes, next + ROW_HEADER_BYTES);
    if (!value?.length) continue;
    bytes.set(value, next);
    next += value.length;
  }
  const number = at.number + 1;
  bytes.writeDoubleBE(id, AT.id);
  bytes.writeUInt32BE(length, AT.length);
  bytes.writeDoubleBE(number, AT.number);
  bytes.writeDoubleBE(synced, AT.synced);
  bytes.writeInt32BE(at.chain, AT.chain);
  // The same commit, made again after a crash, must not bring back the records that followed it the first time.
  bytes.writeUInt32BE(Math.floor(Math.random() * 2 ** 32), AT.salt);
  bytes.writeUInt32BE(SEALS.indexOf(seal), AT.seal);
  writeChecksum(bytes, AT.body);
  writeChecksum(bytes.subarray(0, HEADER_BYTES), AT.checksum);
  const checksum = bytes.readInt32BE(AT.checksum);
  return { at, bytes, header: { length, number, synced, chain: at.chain, checksum, seal } };
}

/** `undefined` unless `bytes` is a whole header from this log. */
export function decodeHeader(id: number, bytes: Buffer): Header | undefined {
  if (bytes.length < HEADER_BYTES || bytes.readDoubleBE(AT.id) !== id || !checksumHolds(bytes, AT.checksum))
    return undefined;
  return {
    length: bytes.readUInt32BE(AT.length),
    number: bytes.readDoubleBE(AT.number),
    synced: bytes.readDoubleBE(AT.synced),
    chain: bytes.readInt32BE(AT.chain),
    checksum: bytes.readInt32BE(AT.checksum),
    seal: SEALS[bytes.readUInt32BE(AT.seal)],
  };
}

/** Every header from this log in a file's contents, whether or not its record is live. */
export function* findHeaders(id: number, contents: Buffer): Generator<Header> {
  const start = Buffer.alloc(AT.checksum);
  start.writeDoubleBE(id);
  for (let at = -1; (at = contents.indexOf(start, at + 1)) >= 0;) {
    const header = decodeHeader(id, contents.subarray(at, at + HEADER_BYTES));
    if (header) yield header;
  }
}

export function isIntact({ bytes, header }: LogRecord): boolean {
  return bytes.readInt32BE(AT.checksum) === header.checksum && checksumHolds(bytes, AT.body);
}

/** The values share the record's memory. */
export function writesIn({ bytes }: LogRecord): Write[] {
  const writes: Write[] = [];
  for (let at = HEADER_BYTES; at < bytes.length;) {
    const keyEnd = at + ROW_HEADER_BYTES + bytes.readUInt16BE(at);
    const length = bytes.readUInt32BE(at + 2) - 1;
    const key = bytes.toString("latin1", at + ROW_HEADER_BYTES, keyEnd);
    at = keyEnd + Math.max(length, 0);
    writes.push({ key, value: length < 0 ? undefined : length === 0 ? EMPTY : bytes.subarray(keyEnd, at) });
  }
  return writes;
}

export function positionAfter({ at, header: { length, number, checksum, seal } }: LogRecord): Position {
  return seal
    ? { generation: at.generation + 1, offset: FIRST_OFFSET, number, chain: checksum }
    : { generation: at.generation, offset: at.offset + length, number, chain: checksum };
}
