import { stat } from "node:fs/promises";
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { open, type RootDatabase, type RootDatabaseOptionsWithPath, type Transaction } from "lmdb";
import { justAfter, type ByteString, type Range } from "../codec/byte-string.js";
import { DatastoreError, messageOf } from "../errors.js";
import { applyCommit, type SyncRows } from "./apply-commit.js";
import type { Check, Commit, Row, ScanOptions, Snapshot } from "./engine.js";
import { checkKeySizes } from "./key-sizes.js";
import { DATA_FILE, syncFile } from "./lmdb-directory.js";
import { Presence } from "./lmdb-presence.js";

/** Open snapshots, across all processes. LMDB's default of 126 is too few for a busy server. */
const MAX_READERS = 4096;
/** LMDB reports a write that was cut short as an I/O error. */
const NO_ROOM = /No space left|File too large|quota exceeded|Input\/output error/i;
const NO_ROOM_ADVICE = ". The disk may have no room, or the file may have reached a size limit.";
const RENEWALS_BETWEEN_YIELDS = 256;
const EMPTY = new Uint8Array(0);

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
  readonly #db: RootDatabase<Uint8Array, ByteString>;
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
    let db: RootDatabase<Uint8Array, ByteString>;
    try {
      db = open(lmdbOptions(path, options));
    } catch (error) {
      this.presence.leave();
      throw error;
    }
    this.#db = db;
    this.#writing = {
      peek: (key) => db.getBinaryFast(key),
      scan: (range, options) => this.#scan(range, options),
      write: ({ key, value }) => (value ? db.putSync(key, value) : db.removeSync(key)),
    };
  }

  async diskUsage(): Promise<number> {
    try {
      return (await stat(join(this.path, DATA_FILE))).size;
    } catch (error) {
      throw this.#failure("measure", error);
    }
  }

  async get(keys: readonly ByteString[]): Promise<(Uint8Array | undefined)[]> {
    if (this.#isDueToYield()) await setImmediate();
    // Another process's commit stays invisible until the shared read transaction is renewed.
    this.#db.resetReadTxn();
    return this.#get(keys);
  }

  async snapshot(): Promise<Snapshot> {
    if (this.#isDueToYield()) await setImmediate();
    this.#db.resetReadTxn();
    const transaction = this.#attempt(() => this.#db.useReadTransaction());
    return {
      get: async (keys) => this.#get(keys, transaction),
      scan: async (range, options) => this.#attempt(() => this.#scan(range, options, transaction)),
      release: () => transaction.done(),
    };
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
      if ((error as NodeJS.ErrnoException).code !== "ENOENT") throw this.#failure("sync", error);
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
      if (group.length === 1) group[0]!.reject(this.#failure("write to", cause));
      else for (const member of group) await this.#commitGroup(() => [member]);
    }
  }

  #get(keys: readonly ByteString[], transaction?: Transaction): (Uint8Array | undefined)[] {
    const options = transaction && { transaction };
    // The typings omit the second parameter.
    const db = this.#db as { getBinaryFast(key: ByteString, options?: object): Buffer | undefined };
    return this.#attempt(() => keys.map((key) => copyOut(db.getBinaryFast(key, options))));
  }

  #scan({ start, end }: Range, { limit, reverse = false }: ScanOptions, transaction?: Transaction): Row[] {
    if (start >= end) return [];
    // LMDB has no empty key, and going backwards it starts at the upper bound.
    const lowest = start || justAfter("");
    const bounds = reverse
      ? { start: end, end: lowest, reverse, exclusiveStart: true, inclusiveEnd: true }
      : { start: lowest, end };
    const rows: Row[] = [];
    for (const row of this.#db.getRange({ ...bounds, limit, transaction })) rows.push(row);
    return rows;
  }

  #attempt<T>(read: () => T): T {
    try {
      return read();
    } catch (error) {
      throw this.#failure("read", error);
    }
  }

  #failure(action: string, cause: unknown): DatastoreError {
    const reason = messageOf(cause);
    const code = /MDB_(CORRUPTED|PAGE_NOTFOUND|INVALID)/.test(reason) ? "CORRUPTION" : "ENGINE_FAILURE";
    const advice = NO_ROOM.test(reason) && action === "write to" ? NO_ROOM_ADVICE : "";
    const message = `Could not ${action} the database in ${this.path}: ${reason}${advice}`;
    return new DatastoreError(code, message, { cause });
  }
}

function lmdbOptions(path: string, options: EnvironmentOptions): RootDatabaseOptionsWithPath {
  return {
    path,
    noSubdir: false,
    encoding: "binary",
    // Without this, a scan allocates a buffer even for each empty value.
    encoder: { encode: (value: Uint8Array) => value, decode: copyOut },
    keyEncoder: { writeKey, readKey },
    maxReaders: MAX_READERS,
    readOnly: !options.writable,
    noSync: !options.sync,
    // With either on, a write resolves before it is durable, and a failed commit leaves `close()` pending.
    overlappingSync: false,
    eventTurnBatching: false,
  };
}

/** lmdb's error for a failed commit holds the reason in a second promise, which must be handled. */
async function rootCause(error: unknown): Promise<unknown> {
  try {
    await (error as { commitError?: Promise<never> }).commitError;
    return error;
  } catch (cause) {
    return cause;
  }
}

/** lmdb's next read overwrites the buffer of the last, and its `length` is the only true measure of it. */
function copyOut(shared: Buffer | undefined): Uint8Array | undefined {
  if (!shared) return undefined;
  if (shared.length === 0) return EMPTY;
  const copy = Buffer.allocUnsafe(shared.length);
  copy.set(new Uint8Array(shared.buffer, shared.byteOffset, shared.length));
  return copy;
}

function writeKey(key: unknown, target: Buffer, start: number): number {
  const bytes = key as ByteString;
  // lmdb answers a RangeError with a fresh buffer, where `write` would silently cut the key.
  if (start + bytes.length > target.length) throw new RangeError("The key does not fit the buffer.");
  return start + target.write(bytes, start, "latin1");
}

function readKey(source: Buffer, start: number, end: number): ByteString {
  return source.toString("latin1", start, end);
}
