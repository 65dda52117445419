import type { ClassicLevel } from "classic-level";
import {
  asBuffer,
  fromByteString,
  toByteString,
  type ByteString,
  type Range,
} from "../../codec/byte-string.js";
import { DatastoreError, messageOf } from "../../errors.js";
import { applyCommit, type SyncRows } from "../apply-commit.js";
import { isKeyCheck, rangeCheckHolds } from "../checks.js";
import type { Check, Commit, Row, ScanOptions, Snapshot } from "../engine.js";

export type LevelDatabase = ClassicLevel<Buffer, Buffer>;
type LevelSnapshot = ReturnType<LevelDatabase["snapshot"]>;

interface QueuedCommit {
  readonly commit: Commit;
  readonly sync: boolean;
  readonly resolve: (failed: Check | undefined) => void;
  readonly reject: (error: DatastoreError) => void;
}

/** Up to this many keys are read on the main thread, which is quicker than a trip to the thread pool. */
const FEW_KEYS = 64;

/** The most that one trip to the thread pool brings back. */
const CHUNK_BYTES = 1024 * 1024;

/**
 * An open LevelDB. It has no transactions, but no other process can write either, so commits are checked one after
 * another here. Those that arrive during a write go together in the next, and share its sync.
 */
export class LevelRows {
  readonly #queue: QueuedCommit[] = [];
  #draining = false;

  constructor(private readonly db: LevelDatabase) {}

  async get(keys: readonly ByteString[], snapshot?: LevelSnapshot): Promise<(Uint8Array | undefined)[]> {
    try {
      if (keys.length === 1 || (snapshot && keys.length <= FEW_KEYS)) {
        // With the encodings named, the options are not copied for each key.
        const options = snapshot && { snapshot, keyEncoding: "buffer", valueEncoding: "buffer" };
        return keys.map((key) => this.db.getSync(fromByteString(key), options!));
      }
      return await this.db.getMany(keys.map(fromByteString), { snapshot });
    } catch (error) {
      throw this.#failure("read", error);
    }
  }

  snapshot(): Snapshot {
    const snapshot = this.db.snapshot();
    return {
      get: (keys) => this.get(keys, snapshot),
      scan: (range, options) => this.#scan(range, options, snapshot),
      count: (range) => this.#count(range, snapshot),
      release: () => void snapshot.close().catch(() => {}),
    };
  }

  commit(commit: Commit, sync: boolean): Promise<Check | undefined> {
    return new Promise((resolve, reject) => {
      this.#queue.push({ commit, sync, resolve, reject });
      if (!this.#draining) void this.#drain();
    });
  }

  close(): Promise<void> {
    return this.db.close();
  }

  async #drain(): Promise<void> {
    this.#draining = true;
    while (this.#queue.length > 0) {
      // Let the writers whom the last group woke get their next commits in.
      await new Promise((resolve) => process.nextTick(resolve));
      // A range is checked against what LevelDB holds, so a commit that has one must come first in its group.
      const next = this.#queue.findIndex(({ commit }, i) => i > 0 && !commit.checks.every(isKeyCheck));
      const group = this.#queue.splice(0, next < 0 ? this.#queue.length : next);
      try {
        const outcomes = await this.#commitGroup(group);
        group.forEach(({ resolve }, i) => resolve(outcomes[i]));
      } catch (error) {
        for (const { reject } of group) reject(this.#failure("write to", error));
      }
    }
    this.#draining = false;
  }

  async #commitGroup(group: readonly QueuedCommit[]): Promise<(Check | undefined)[]> {
    const pending = new Map<ByteString, Uint8Array | undefined>();
    const rows: SyncRows = {
      peek: (key) => (pending.has(key) ? pending.get(key) : this.db.getSync(fromByteString(key))),
      scan: () => [],
      write: ({ key, value }) => pending.set(key, value),
    };
    const failedRange = await this.#failedRange(group[0]!.commit);
    const outcomes = group.map(
      ({ commit }, i) =>
        (i === 0 ? failedRange : undefined) ??
        applyCommit(rows, { ...commit, checks: commit.checks.filter(isKeyCheck) }),
    );
    if (pending.size === 0) return outcomes;
    const batch = this.db.batch();
    for (const [key, value] of pending) {
      if (value) batch.put(fromByteString(key), asBuffer(value));
      else batch.del(fromByteString(key));
    }
    await batch.write({ sync: group.some(({ sync }) => sync) });
    return outcomes;
  }

  async #failedRange({ checks }: Commit): Promise<Check | undefined> {
    for (const check of checks) {
      if (
        !isKeyCheck(check) &&
        !rangeCheckHolds(check, await this.#scan(check.range, { limit: check.count + 1 }))
      )
        return check;
    }
    return undefined;
  }

  async #scan(
    range: Range,
    { limit, reverse = false }: ScanOptions,
    snapshot?: LevelSnapshot,
  ): Promise<Row[]> {
    if (range.start >= range.end || limit === 0) return [];
    try {
      const entries = await this.db.iterator({ ...iterating(range), limit, reverse, snapshot }).all();
      return entries.map(([key, value]) => ({ key: toByteString(key), value }));
    } catch (error) {
      throw this.#failure("read", error);
    }
  }

  async #count(range: Range, snapshot: LevelSnapshot): Promise<number> {
    if (range.start >= range.end) return 0;
    try {
      // An index row's value is empty, and an empty string costs far less to make than a buffer for its key.
      const rows = this.db.values({ ...iterating(range), snapshot, valueEncoding: "utf8" });
      let count = 0;
      for (let more = 1; more > 0; count += more) more = (await rows.nextv(4096)).length;
      await rows.close();
      return count;
    } catch (error) {
      throw this.#failure("read", error);
    }
  }

  #failure(action: string, cause: unknown): DatastoreError {
    if (cause instanceof DatastoreError) return cause;
    const code = (cause as { code?: string }).code === "LEVEL_CORRUPTION" ? "CORRUPTION" : "ENGINE_FAILURE";
    return new DatastoreError(
      code,
      `Could not ${action} the database in ${this.db.location}: ${messageOf(cause)}`,
      { cause },
    );
  }
}

function iterating({ start, end }: Range): { gte: Buffer; lt: Buffer; highWaterMarkBytes: number } {
  return { gte: fromByteString(start || "\0"), lt: fromByteString(end), highWaterMarkBytes: CHUNK_BYTES };
}
