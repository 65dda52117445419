import { setImmediate } from "node:timers/promises";
import type { Transaction } from "lmdb";
import type { ByteString, Range } from "../../codec/byte-string.js";
import { DatastoreError } from "../../errors.js";
import type { Row, ScanOptions, Snapshot } from "../engine.js";
import { lmdbFailure } from "./failures.js";
import { getRows, lowerBound, scanRows, type LmdbDatabase } from "./rows.js";

/** How many rows a count steps over in one native call: at first, and at most. The longest takes about 1 ms. */
const SHORTEST_STRIDE = 256;
const LONGEST_STRIDE = 65_536;

/** Holds lmdb's current read transaction open. */
export class LmdbSnapshot implements Snapshot {
  #transaction: Transaction | undefined;

  constructor(
    private readonly db: LmdbDatabase,
    private readonly path: string,
  ) {
    this.#transaction = db.useReadTransaction();
  }

  async get(keys: readonly ByteString[]): Promise<(Uint8Array | undefined)[]> {
    return this.#read((transaction) => getRows(this.db, keys, transaction));
  }

  async scan(range: Range, options: ScanOptions): Promise<Row[]> {
    return this.#read((transaction) => scanRows(this.db, range, options, this.#unlessCurrent(transaction)));
  }

  /**
   * lmdb's own count cannot be interrupted, so it gets only what is left after the last whole stride. A stride does
   * not stop at the end of the range, which is why it is never more than a fraction of the rows so far.
   */
  async count(range: Range): Promise<number> {
    if (range.start >= range.end) return 0;
    const { db } = this;
    const { end } = range;
    for (let start = lowerBound(range), counted = 0; ;) {
      const offset = Math.min(Math.max(SHORTEST_STRIDE, Math.ceil(counted / 8)), LONGEST_STRIDE);
      const [next] = this.#read((transaction) => [
        ...db.getKeys({ start, end, offset, limit: 1, transaction: this.#unlessCurrent(transaction) }),
      ]);
      if (next === undefined)
        return counted + this.#read((transaction) => db.getKeysCount({ start, end, transaction }));
      start = next;
      counted += offset;
      if (counted >= LONGEST_STRIDE) await setImmediate();
    }
  }

  release(): void {
    this.#transaction?.done();
    this.#transaction = undefined;
  }

  /** lmdb opens a cursor for each scan that names a transaction, and reuses one for those that do not. */
  #unlessCurrent(transaction: Transaction): Transaction | undefined {
    try {
      const current = this.db.useReadTransaction();
      current.done();
      return current === transaction ? undefined : transaction;
    } catch {
      // Asking may take a reader's slot. A snapshot that has one must go on when there is none left.
      return transaction;
    }
  }

  #read<T>(read: (transaction: Transaction) => T): T {
    if (!this.#transaction) throw new DatastoreError("CLOSED", "The snapshot was released during a read.");
    try {
      return read(this.#transaction);
    } catch (error) {
      throw lmdbFailure("read", this.path, error);
    }
  }
}
