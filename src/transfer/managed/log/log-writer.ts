import { BLOCK_BYTES, checksumOf, FRAGMENT, HEADER_BYTES, LENGTH_AT, TYPE_AT } from "./format.js";

export class LogWriter {
  /** Of all that `frame` has returned. */
  size = 0;

  /** The bytes that append some records to the log. */
  frame(records: readonly Uint8Array[]): Buffer {
    const parts: Buffer[] = [];
    const add = (part: Buffer): void => {
      parts.push(part);
      this.size += part.length;
    };
    for (const record of records) {
      for (let at = 0, isFirst = true; isFirst || at < record.length; isFirst = false) {
        if (this.#room < HEADER_BYTES) add(Buffer.alloc(this.#room));
        const data = record.subarray(at, at + this.#room - HEADER_BYTES);
        at += data.length;
        add(fragment(data, isFirst, at === record.length));
      }
    }
    return Buffer.concat(parts);
  }

  get #room(): number {
    return BLOCK_BYTES - (this.size % BLOCK_BYTES);
  }
}

function fragment(data: Uint8Array, isFirst: boolean, isLast: boolean): Buffer {
  const bytes = Buffer.allocUnsafe(HEADER_BYTES + data.length);
  bytes.writeUInt16LE(data.length, LENGTH_AT);
  if (isFirst) bytes[TYPE_AT] = isLast ? FRAGMENT.whole : FRAGMENT.first;
  else bytes[TYPE_AT] = isLast ? FRAGMENT.last : FRAGMENT.middle;
  bytes.set(data, HEADER_BYTES);
  bytes.writeUInt32LE(checksumOf(bytes, TYPE_AT, bytes.length));
  return bytes;
}
