import { setImmediate } from "node:timers/promises";
import { EMPTY, type ByteString, type Range } from "../../codec/byte-string.js";
import { DatastoreError } from "../../errors.js";
import type { Row, ScanOptions } from "../engine.js";
import type { PinnedTree } from "../log/parts.js";
import { Cursor, CursorBuffers, SEEK } from "./cursor.js";
import { addon, MDB_RDONLY, type LmdbDatabase, type ReadTransaction, type SharedValue } from "./native.js";
import { copyOut, lowerBound } from "./rows.js";

/** How many rows a count steps over in one native call: at first, and at most. The longest takes about 1 ms. */
const SHORTEST_STRIDE = 256;
const LONGEST_STRIDE = 65_536;

const BACKWARDS = SEEK.reverse | SEEK.exclusiveStart | SEEK.inclusiveEnd;

/** Hands out states of a tree. Readers of one state share a transaction, since each takes a slot in LMDB's table. */
export class Pins {
  #latest: Pin | undefined;
  #buffers: CursorBuffers | undefined;

  constructor(private readonly db: LmdbDatabase) {}

  pin(): PinnedTree {
    const { db } = this;
    const latest = this.#latest;
    checkOpen(db);
    if (latest?.holders === 0) {
      latest.transaction.renew();
    } else {
      const transaction = new addon.Txn(db.env, MDB_RDONLY, latest?.transaction);
      if (transaction.address !== 0) {
        if (latest) latest.isLatest = false;
        this.#latest = new Pin(db, transaction, (this.#buffers ??= new CursorBuffers(db, transaction)));
      }
    }
    this.#latest!.retain();
    return this.#latest!;
  }
}

class Pin implements PinnedTree {
  holders = 0;
  /** The latest keeps its slot when it is released, to be renewed. */
  isLatest = true;
  #cursor: Cursor | undefined;

  constructor(
    private readonly db: LmdbDatabase,
    readonly transaction: ReadTransaction,
    private readonly buffers: CursorBuffers,
  ) {}

  get(key: ByteString): Uint8Array | undefined {
    checkOpen(this.db);
    const shared = this.db.getBinaryFast(key, this);
    return shared && copyOut(shared, shared.length);
  }

  scan(range: Range, { limit, reverse = false }: ScanOptions): Row[] {
    const rows: Row[] = [];
    if (range.start >= range.end || limit <= 0) return rows;
    const cursor = this.#openCursor();
    let found = reverse
      ? cursor.seek(range.end, lowerBound(range), SEEK.values | BACKWARDS)
      : cursor.seek(lowerBound(range), range.end, SEEK.values);
    // Only a get reveals the buffer that the cursor copies values into, and enlarges it when one does not fit.
    for (let values: SharedValue | undefined; found; found = cursor.next()) {
      const { key, valueSize } = cursor;
      if (valueSize > (values?.maxLength ?? 0)) values = this.db.getBinaryFast(key, this);
      if (rows.push({ key, value: valueSize === 0 ? EMPTY : copyOut(values!, valueSize) }) === limit) break;
    }
    return rows;
  }

  /**
   * lmdb's own count cannot be interrupted, so it gets only what is left after the last whole stride. A stride does
   * not stop at the end of the range, which is why it is never more than a fraction of the rows so far.
   */
  async count(range: Range, enough: number = Infinity): Promise<number> {
    if (range.start >= range.end) return 0;
    let counted = 0;
    for (let start = lowerBound(range); counted < enough;) {
      const cursor = this.#openCursor();
      const stride = Math.min(Math.max(SHORTEST_STRIDE, Math.ceil(counted / 8)), LONGEST_STRIDE);
      if (!cursor.seek(start, range.end, 0, stride))
        return counted + cursor.seek(start, range.end, SEEK.count);
      start = cursor.key;
      counted += stride;
      if (counted >= LONGEST_STRIDE) await setImmediate();
    }
    return counted;
  }

  retain(): void {
    this.holders++;
  }

  release(): void {
    if (--this.holders > 0 || !this.db.env.address) return;
    this.#cursor?.close();
    this.#cursor = undefined;
    if (this.isLatest) addon.resetTxn(this.transaction.address);
    else this.transaction.abort();
  }

  #openCursor(): Cursor {
    checkOpen(this.db);
    return (this.#cursor ??= new Cursor(this.db, this.transaction, this.buffers));
  }
}

/** Closing frees the transactions, and the addon would not notice. */
function checkOpen({ env }: LmdbDatabase): void {
  if (!env.address) throw new DatastoreError("CLOSED", "The database was closed during a read.");
}
