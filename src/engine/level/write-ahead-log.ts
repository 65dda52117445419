/** The little of LevelDB's log that ancestore reads itself, to learn what a failed write left there. */
import { open, readdir } from "node:fs/promises";
import { join } from "node:path";
import { fromByteString, type ByteString } from "../../codec/byte-string.js";

/** The rows to put, or with `undefined` to delete. A batch is one record of the log. */
export type Batch = ReadonlyMap<ByteString, Uint8Array | undefined>;

/** A record is cut into fragments, so that none crosses the end of a block. */
const BLOCK_BYTES = 32_768;
const HEADER = { length: 4, type: 6, end: 7 };
const FRAGMENT = { whole: 1, first: 2, middle: 3, last: 4 };

/** A sequence number and a count come before a record's rows. */
const FIRST_ROW = 12;
const ROW = { delete: 0, put: 1 };

/** The file that LevelDB is appending to. */
export async function currentLog(path: string): Promise<string> {
  const logs = (await readdir(path)).filter((name) => /^\d+\.log$/.test(name));
  return join(path, logs.sort((a, b) => parseInt(a) - parseInt(b)).at(-1)!);
}

/**
 * Makes sure that a batch which failed will never be replayed, and says whether it could. LevelDB gives the same error
 * for an append that was cut short and for a failed sync, which leaves the record whole.
 *
 * A torn record is cut off. That frees the room it took, and stops a C library that has kept the rest in its buffer
 * from completing it. A whole one is left, since it could be an earlier write of the same rows.
 */
export async function withdraw(path: string, batch: Batch): Promise<boolean> {
  const file = await open(await currentLog(path), "r+");
  try {
    const log = await file.readFile();
    const last = lastRecord(log);
    if (!last) return false;
    if (last.end === log.length) return !last.record.subarray(FIRST_ROW).equals(encodeRows(batch));
    await file.truncate(last.end);
    return true;
  } finally {
    await file.close();
  }
}

/** The last whole record and where it ends, or `undefined` if the log is not as expected. */
function lastRecord(log: Buffer): { record: Buffer; end: number } | undefined {
  let whole: Buffer[] = [];
  let fragments: Buffer[] = [];
  let end = 0;
  for (let at = 0; at + HEADER.end <= log.length;) {
    const type = log[at + HEADER.type]!;
    if (type < FRAGMENT.whole || type > FRAGMENT.last) return undefined;
    const next = at + HEADER.end + log.readUInt16LE(at + HEADER.length);
    if (next > log.length) break;
    fragments.push(log.subarray(at + HEADER.end, next));
    if (type === FRAGMENT.whole || type === FRAGMENT.last) [whole, fragments, end] = [fragments, [], next];
    const leftInBlock = BLOCK_BYTES - (next % BLOCK_BYTES);
    at = leftInBlock < HEADER.end ? next + leftInBlock : next;
  }
  return { record: Buffer.concat(whole), end };
}

function encodeRows(batch: Batch): Buffer {
  const parts: Uint8Array[] = [];
  for (const [key, value] of batch) {
    parts.push(Uint8Array.of(value ? ROW.put : ROW.delete), varint(key.length), fromByteString(key));
    if (value) parts.push(varint(value.length), value);
  }
  return Buffer.concat(parts);
}

function varint(value: number): Uint8Array {
  const bytes: number[] = [];
  for (; value >= 0x80; value >>>= 7) bytes.push((value & 0x7f) | 0x80);
  return Uint8Array.of(...bytes, value);
}
