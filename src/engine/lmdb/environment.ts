import { stat } from "node:fs/promises";
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import type { ByteString } from "../../codec/byte-string.js";
import type { DatastoreError } from "../../errors.js";
import { applyCommit, type SyncRows } from "../apply-commit.js";
import type { Check, Commit, Snapshot } from "../engine.js";
import { checkKeySizes } from "../key-sizes.js";
import { syncFile } from "../sync-file.js";
import { lmdbFailure, rootCause } from "./failures.js";
import { open } from "./native.js";
import { DATA_FILE } from "./opening/directory.js";
import type { Presence } from "./opening/presence.js";
import { isSyncing, lmdbOptions, type EnvironmentOptions } from "./options.js";
import { getRows, scanRows, type LmdbDatabase } from "./rows.js";
import { LmdbSnapshot } from "./snapshot.js";

const RENEWALS_BETWEEN_YIELDS = 256;

interface QueuedCommit {
  readonly commit: Commit;
  readonly resolve: (failed: Check | undefined) => void;
  readonly reject: (error: DatastoreError) => void;
}

/** One open LMDB directory. */
export class LmdbEnvironment {
  readonly syncs: boolean;
  readonly #db: LmdbDatabase;
  readonly #writing: SyncRows;
  #queue: QueuedCommit[] = [];
  #draining = false;
  #renewals = 0;
  #unsynced = false;

  /** @param presence It leaves when this closes. A directory that no other process knows of needs none. */
  constructor(
    readonly path: string,
    options: EnvironmentOptions,
    readonly presence?: Presence,
  ) {
    const db: LmdbDatabase = open(lmdbOptions(path, options));
    this.#db = db;
    this.syncs = isSyncing(db, options);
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
    this.presence?.leave();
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
      this.#unsynced = !this.syncs;
      group?.forEach(({ resolve }, i) => resolve(outcomes[i]));
    } catch (error) {
      const cause = await rootCause(error);
      group ??= take();
      if (group.length === 1) group[0]!.reject(lmdbFailure("write to", this.path, cause));
      else for (const member of group) await this.#commitGroup(() => [member]);
    }
  }
}
