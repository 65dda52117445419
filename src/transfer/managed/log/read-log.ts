import type { DatastoreError } from "../../../errors.js";
import { badFile } from "../../faults.js";
import { BLOCK_BYTES, checksumOf, FRAGMENT, HEADER_BYTES, LENGTH_AT, TYPE_AT } from "./format.js";

export interface LogRecord {
  readonly offset: number;
  readonly bytes: Buffer;
}

const CUT_SHORT = "The file ends within a record, so it was cut short.";

/** The records of a log, a block at a time. LevelDB would skip what is damaged, and this refuses it. */
export async function* readLog(name: string, chunks: AsyncIterable<Buffer>): AsyncGenerator<LogRecord[]> {
  let begun: { readonly offset: number; readonly parts: Buffer[] } | undefined;
  let start = 0;
  for await (const block of blocksOf(chunks)) {
    const records: LogRecord[] = [];
    for (let at = 0; at < block.length && !isPadding(block, at);) {
      const offset = start + at;
      const hasHeader = at + HEADER_BYTES <= block.length;
      const end = at + HEADER_BYTES + (hasHeader ? block.readUInt16LE(at + LENGTH_AT) : 0);
      if (end > BLOCK_BYTES) throw damaged(name, offset, "A record runs past the end of its block.");
      if (end > block.length) throw damaged(name, begun?.offset ?? offset, CUT_SHORT);
      if (block.readUInt32LE(at) !== checksumOf(block, at + TYPE_AT, end))
        throw damaged(name, offset, "The checksum does not match.");

      const type = block[at + TYPE_AT];
      const bytes = block.subarray(at + HEADER_BYTES, end);
      if (!begun && type === FRAGMENT.whole) records.push({ offset, bytes });
      else if (!begun && type === FRAGMENT.first) begun = { offset, parts: [bytes] };
      else if (begun && type === FRAGMENT.middle) begun.parts.push(bytes);
      else if (begun && type === FRAGMENT.last) {
        records.push({ offset: begun.offset, bytes: Buffer.concat([...begun.parts, bytes]) });
        begun = undefined;
      } else throw damaged(name, offset, "A part of a record is missing.");
      at = end;
    }
    start += block.length;
    yield records;
  }
  if (begun) throw damaged(name, begun.offset, CUT_SHORT);
}

export function damaged(name: string, offset: number, problem: string): DatastoreError {
  return badFile(`${name}, offset ${offset}: ${problem} Copy or export it again.`);
}

function isPadding(block: Buffer, at: number): boolean {
  return !block[at + TYPE_AT] && block.subarray(at).every((byte) => byte === FRAGMENT.padding);
}

async function* blocksOf(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let rest: Buffer = Buffer.alloc(0);
  for await (const chunk of chunks) {
    rest = rest.length > 0 ? Buffer.concat([rest, chunk]) : chunk;
    for (; rest.length >= BLOCK_BYTES; rest = rest.subarray(BLOCK_BYTES)) yield rest.subarray(0, BLOCK_BYTES);
  }
  if (rest.length > 0) yield rest;
}
