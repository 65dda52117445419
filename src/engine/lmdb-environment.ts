import { stat } from "node:fs/promises";
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { open, type RootDatabaseOptionsWithPath } from "lmdb";
import type { ByteString } from "../codec/byte-string.js";
import type { DatastoreError } from "../errors.js";
import { applyCommit, type SyncRows } from "./apply-commit.js";
import type { Check, Commit, Snapshot } from "./engine.js";
import { checkKeySizes } from "./key-sizes.js";
import { DATA_FILE } from "./lmdb-directory.js";
import { lmdbFailure, rootCause } from "./lmdb-failures.js";
import { Presence } from "./lmdb-presence.js";
import { ENCODING, getRows, scanRows, type LmdbDatabase } from "./lmdb-rows.js";
import { LmdbSnapshot } from "./lmdb-snapshot.js";
import { syncFile } from "./sync-file.js";

/** Open snapshots, across all processes. LMDB's default of 126 is too few for a busy server. */
const MAX_READERS = 4096;
const RENEWALS_BETWEEN_YIELDS = 256;

export interface EnvironmentOptions {
  readonly sync: boolean;
  readonly writable: boolean;
}

interface QueuedCommit {
  readonly commit: Commit;
  readonly resolve: (failed: Check | undefined) => void;
  readonly reject: (error: DatastoreError) => void;
}

/** One open LMDB directory. */
export class LmdbEnvironment {
  readonly presence: Presence;
  readonly #db: LmdbDatabase;
  readonly #writing: SyncRows;
  #queue: QueuedCommit[] = [];
  #draining = false;
  #renewals = 0;
  #unsynced = false;

  constructor(
    readonly path: string,
    readonly options: EnvironmentOptions,
  ) {
    this.presence = new Presence(lmdbOptions(path, options));
    let db: LmdbDatabase;
    try {
      db = open(lmdbOptions(path, options));
    } catch (error) {
      this.presence.leave();
      throw error;
    }
    this.#db = db;
    this.#writing = {
      peek: (key) => db.getBinaryFast(key),
      scan: (range, options) => scanRows(db, range, options),
      write: ({ key, value }) => (value ? db.putSync(key, value) : db.removeSync(key)),
    };
  }

  async diskUsage(): Promise<number> {
    try {
      return (await stat(join(this.path, DATA_FILE))).size;
    } catch (error) {
      throw lmdbFailure("measure", this.path, error);
    }
  }

  async get(keys: readonly ByteString[]): Promise<(Uint8Array | undefined)[]> {
    if (this.#isDueToYield()) await setImmediate();
    // Another process's commit stays invisible until the shared read transaction is renewed.
    this.#db.resetReadTxn();
    try {
      return getRows(this.#db, keys);
    } catch (error) {
      throw lmdbFailure("read", this.path, error);
    }
  }

  async snapshot(): Promise<Snapshot> {
    if (this.#isDueToYield()) await setImmediate();
    this.#db.resetReadTxn();
    try {
      return new LmdbSnapshot(this.#db, this.path);
    } catch (error) {
      throw lmdbFailure("read", this.path, error);
    }
  }

  commit(commit: Commit): Promise<Check | undefined> {
    return new Promise((resolve, reject) => {
      checkKeySizes(commit);
      this.#queue.push({ commit, resolve, reject });
      if (!this.#draining) void this.#drain();
    });
  }

  /** Makes durable what was committed with `sync: false`. */
  async flush(): Promise<void> {
    if (!this.#unsynced) return;
    this.#unsynced = false;
    try {
      await syncFile(join(this.path, DATA_FILE));
    } catch (error) {
      // A directory that has been deleted has nothing left to keep.
      if ((error as NodeJS.ErrnoException).code !== "ENOENT") throw lmdbFailure("sync", this.path, error);
    }
  }

  async close(): Promise<void> {
    await this.#db.close();
    this.presence.leave();
  }

  /** lmdb sets a timer for each renewal. A loop of reads that never let the event loop run would pile them up. */
  #isDueToYield(): boolean {
    return ++this.#renewals % RENEWALS_BETWEEN_YIELDS === 0;
  }

  async #drain(): Promise<void> {
    this.#draining = true;
    while (this.#queue.length > 0) await this.#commitGroup(() => this.#queue.splice(0));
    this.#draining = false;
  }

  /**
   * Commits share one transaction, and so one disk sync. The group is taken once the write lock is held, to gather
   * as many as possible. If the disk refuses it, each member is tried alone, so that only the one at fault fails.
   */
  async #commitGroup(take: () => QueuedCommit[]): Promise<void> {
    let group: QueuedCommit[] | undefined;
    try {
      const outcomes = await this.#db.transaction(() => {
        group = take();
        return group.map(({ commit }) => applyCommit(this.#writing, commit));
      });
      this.#unsynced = !this.options.sync;
      group?.forEach(({ resolve }, i) => resolve(outcomes[i]));
    } catch (error) {
      const cause = await rootCause(error);
      group ??= take();
      if (group.length === 1) group[0]!.reject(lmdbFailure("write to", this.path, cause));
      else for (const member of group) await this.#commitGroup(() => [member]);
    }
  }
}

function lmdbOptions(path: string, options: EnvironmentOptions): RootDatabaseOptionsWithPath {
  return {
    path,
    noSubdir: false,
    ...ENCODING,
    maxReaders: MAX_READERS,
    readOnly: !options.writable,
    noSync: !options.sync,
    // With either on, a write resolves before it is durable, and a failed commit leaves `close()` pending.
    overlappingSync: false,
    eventTurnBatching: false,
  };
}
