/** The rows behind `Append`. */
import { asBuffer, toByteString, type ByteString } from "../codec/byte-string.js";
import type { Append, Write } from "./engine.js";

/**
 * Returns the writes that carry out an append: a row for each value, and the log's new last number.
 * @param head The value of the row `append.log` before the commit.
 */
export function appendWrites({ log, values }: Append, head: Uint8Array | undefined): Write[] {
  const last = decodeSequence(head);
  const entries = values.map((value, i) => ({ key: logRow(log, last + 1 + i), value }));
  return [...entries, { key: log, value: encodeSequence(last + values.length) }];
}

export function logRow(log: ByteString, sequence: number): ByteString {
  return log + toByteString(encodeSequence(sequence));
}

export function encodeSequence(sequence: number): Uint8Array {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64BE(BigInt(sequence));
  return bytes;
}

export function decodeSequence(bytes: Uint8Array | undefined): number {
  return bytes ? Number(asBuffer(bytes).readBigUInt64BE()) : 0;
}
