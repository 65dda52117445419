import { statSync, type BigIntStats } from "node:fs";
import { join } from "node:path";
import type { ByteString } from "../../codec/byte-string.js";
import type { SyncRows } from "../apply-commit.js";
import type { Write } from "../engine.js";
import type { PinnedTree, Tree } from "../log/parts.js";
import { awaitLock } from "./awaited-locks.js";
import { rootCause } from "./failures.js";
import { open, type LmdbDatabase } from "./native.js";
import { DATA_FILE } from "./opening/directory.js";
import { isSyncing, lmdbOptions, type EnvironmentOptions } from "./options.js";
import { Pins } from "./pinned-tree.js";
import { writableRows } from "./rows.js";

/** In milliseconds. */
const SETTLING = 2000;

/** The rows in a directory's data file. */
export class LmdbTree implements Tree {
  readonly syncs: boolean;
  /** Of the data file, when it was opened. */
  readonly stats: BigIntStats;
  readonly #db: LmdbDatabase;
  readonly #pins: Pins;
  readonly #rows: SyncRows;
  #lastCommit = { number: -1, seenAt: 0 };

  constructor(
    readonly path: string,
    readonly options: EnvironmentOptions,
  ) {
    const db = (this.#db = open(lmdbOptions(path, options)));
    this.syncs = isSyncing(db);
    this.stats = statSync(join(path, DATA_FILE), { bigint: true });
    this.#pins = new Pins(db);
    this.#rows = writableRows(db);
  }

  /** If the directory has been deleted or replaced, its path leads to files that are not this database's. */
  get isAtItsPath(): boolean {
    return (
      statSync(join(this.path, DATA_FILE), { bigint: true, throwIfNoEntry: false })?.ino === this.stats.ino
    );
  }

  pin(): PinnedTree {
    return this.#pins.pin();
  }

  /** LMDB numbers a commit before its last sync, and shows it to readers only after. It is settled once that is long past. */
  lastCommit(): { number: number; isSettled: boolean } {
    const { lastTxnId } = this.#db.env.info();
    if (lastTxnId !== this.#lastCommit.number)
      this.#lastCommit = { number: lastTxnId, seenAt: performance.now() };
    return { number: lastTxnId, isSettled: performance.now() - this.#lastCommit.seenAt > SETTLING };
  }

  transact<T>(work: (rows: SyncRows) => T): Promise<T> {
    return awaitLock(this.#db, () => work(this.#rows));
  }

  /** On a handle of its own. On one whose thread is writing, lmdb would add the work to that, and commit it later. */
  transactNow<T>(work: (rows: SyncRows) => T): T {
    const db = open(lmdbOptions(this.path, this.options));
    try {
      return db.transactionSync(() => work(writableRows(db)));
    } finally {
      void db.close();
    }
  }

  /** To lmdb's writing thread, the first 8 bytes of any value are its version. */
  async writeIf(key: ByteString, value: Uint8Array, writes: readonly Write[]): Promise<boolean> {
    const db = this.#db;
    const version = new Float64Array(Uint8Array.from(value.subarray(0, 8)).buffer)[0]!;
    try {
      return await db.ifVersion(key, version, () => {
        for (const { key, value } of writes) void (value ? db.put(key, value) : db.remove(key));
      });
    } catch (error) {
      throw await rootCause(error);
    }
  }

  bytes(): number {
    return statSync(join(this.path, DATA_FILE), { throwIfNoEntry: false })?.size ?? 0;
  }

  close(): Promise<void> {
    return this.#db.close();
  }
}
