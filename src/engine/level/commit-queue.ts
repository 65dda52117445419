import { fromByteString, type ByteString } from "../../codec/byte-string.js";
import { hasCode, type DatastoreError } from "../../errors.js";
import { applyCommit, type SyncRows } from "../apply-commit.js";
import { isKeyCheck, rangeCheckHolds } from "../checks.js";
import type { Check, Commit } from "../engine.js";
import type { Level, LevelDatabase } from "./database.js";
import { levelFailure } from "./failures.js";
import { scanRows } from "./rows.js";

interface QueuedCommit {
  readonly commit: Commit;
  readonly sync: boolean;
  readonly resolve: (failed: Check | undefined) => void;
  readonly reject: (error: DatastoreError) => void;
}

/**
 * LevelDB has no transactions, but nobody else can write either, so commits are checked one after another here.
 * Those that arrive during a write go together in the next, and share its sync.
 */
export class CommitQueue {
  readonly #queue: QueuedCommit[] = [];
  #draining = false;

  constructor(private readonly database: LevelDatabase) {}

  add(commit: Commit, sync: boolean): Promise<Check | undefined> {
    return new Promise((resolve, reject) => {
      this.#queue.push({ commit, sync, resolve, reject });
      if (!this.#draining) void this.#drain();
    });
  }

  async #drain(): Promise<void> {
    this.#draining = true;
    while (this.#queue.length > 0) {
      // Let the writers whom the last group woke get their next commits in.
      await new Promise((resolve) => process.nextTick(resolve));
      // A range is checked against what LevelDB holds, so a commit that has one must come first in its group.
      const next = this.#queue.findIndex(({ commit }, i) => i > 0 && !commit.checks.every(isKeyCheck));
      await this.#settle(this.#queue.splice(0, next < 0 ? this.#queue.length : next));
    }
    this.#draining = false;
  }

  /**
   * If a group is refused, each member is tried alone, so that only the one at fault fails. That goes for a group of
   * one too, since the error may be an old one from LevelDB's background work.
   */
  async #settle(group: readonly QueuedCommit[]): Promise<void> {
    let settled = 0;
    try {
      if (group.some(({ commit }) => commit.writes.length > 0 || commit.append))
        await this.database.recover();
      try {
        return await this.#commitGroup(group);
      } catch (error) {
        if (hasCode(error, "OUTCOME_UNKNOWN")) throw error;
      }
      for (const member of group) {
        await this.database.recover();
        await this.#commitGroup([member]).catch((error: unknown) => this.#reject([member], error));
        settled++;
      }
    } catch (error) {
      this.#reject(group.slice(settled), error);
    }
  }

  #reject(group: readonly QueuedCommit[], error: unknown): void {
    for (const { reject } of group) reject(levelFailure("write to", this.database.path, error));
  }

  /** Resolves every member, or throws and settles none. */
  async #commitGroup(group: readonly QueuedCommit[]): Promise<void> {
    const level = this.database.level ?? (await this.database.reopened());
    const pending = new Map<ByteString, Uint8Array | undefined>();
    const rows: SyncRows = {
      peek: (key) => (pending.has(key) ? pending.get(key) : level.getSync(fromByteString(key))),
      scan: () => [],
      write: (writes) => writes.forEach(({ key, value }) => pending.set(key, value)),
    };
    const range = await failedRange(level, group[0]!.commit);
    const outcomes = group.map(
      ({ commit }, i) =>
        (i === 0 ? range : undefined) ??
        applyCommit(rows, { ...commit, checks: commit.checks.filter(isKeyCheck) }),
    );
    const sync = group.some((member) => member.sync);
    if (pending.size > 0) await this.database.write(level, pending, sync);
    group.forEach(({ resolve }, i) => resolve(outcomes[i]));
  }
}

async function failedRange(level: Level, { checks }: Commit): Promise<Check | undefined> {
  for (const check of checks) {
    if (isKeyCheck(check)) continue;
    if (!rangeCheckHolds(check, await scanRows(level, check.range, { limit: check.count + 1 }))) return check;
  }
  return undefined;
}
