import { writeByteString, type ByteString } from "../../codec/byte-string.js";
import { MAX_KEY_BYTES } from "../engine.js";
import { addon, type LmdbDatabase, type NativeCursor, type ReadTransaction } from "./native.js";
import { lastKeyBuffer, readKey } from "./rows.js";

export const SEEK = {
  values: 0x100,
  reverse: 0x400,
  count: 0x1000,
  inclusiveEnd: 0x8000,
  exclusiveStart: 0x10000,
};

/** A cursor leaves the size of its value at the start of lmdb's key buffer, and its key here. */
const KEY_AT = 32;

/** The memory through which a database's cursors are told and tell. */
export class CursorBuffers {
  readonly key: Buffer;
  readonly valueSize: Uint32Array;
  /** Where to stop: a length, and then the key. */
  readonly end: Buffer = Buffer.allocUnsafeSlow(4 + MAX_KEY_BYTES);
  readonly endSize: Uint32Array = new Uint32Array(this.end.buffer, 0, 1);
  readonly endAddress: number = addon.getAddress(this.end.buffer);

  constructor(db: LmdbDatabase, transaction: ReadTransaction) {
    db.getBinaryFast("\0", { transaction });
    this.key = lastKeyBuffer;
    this.valueSize = new Uint32Array(this.key.buffer, this.key.byteOffset, 1);
  }
}

/** It remembers pages, so it must be closed before its transaction is reset. Any other read spoils its current row. */
export class Cursor {
  readonly #native: NativeCursor;
  readonly #address: number;
  #keySize = 0;

  constructor(
    db: LmdbDatabase,
    transaction: ReadTransaction,
    private readonly buffers: CursorBuffers,
  ) {
    this.#native = new addon.Cursor(db.db, transaction.address);
    this.#address = this.#native.address;
  }

  /** Goes to `start` and then `skip` rows on. Returns 0 if that is past `end`, and with `SEEK.count` the rows left. */
  seek(start: ByteString, end: ByteString, flags: number, skip: number = 0): number {
    if (Math.max(start.length, end.length) > MAX_KEY_BYTES)
      throw new RangeError("A range's bound is too long.");
    const { buffers } = this;
    buffers.endSize[0] = end.length;
    writeByteString(end, buffers.end, 4);
    writeByteString(start, buffers.key, 0);
    return this.#arrive(addon.position(this.#address, flags, skip, start.length, buffers.endAddress));
  }

  next(): number {
    return this.#arrive(addon.iterate(this.#address));
  }

  get key(): ByteString {
    return readKey(this.buffers.key, KEY_AT, KEY_AT + this.#keySize);
  }

  get valueSize(): number {
    return this.buffers.valueSize[0]!;
  }

  close(): void {
    this.#native.close();
  }

  #arrive(result: number): number {
    return result < 0 ? addon.lmdbError(result) : (this.#keySize = result);
  }
}
