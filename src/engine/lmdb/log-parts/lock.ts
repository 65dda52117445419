import { isMainThread } from "node:worker_threads";
import { DatastoreError, messageOf } from "../../../errors.js";
import type { Head, Lock } from "../../log/parts.js";
import { awaitLock, isAwaitingLock } from "../awaited-locks.js";
import { rootCause } from "../failures.js";
import type { Presence } from "../opening/presence.js";
import type { LmdbTree } from "../tree.js";
import { HeadFile } from "./head-file.js";
import { joinMembers, leaveMembers } from "./members.js";

/** A thread that has had the lock this many times in a row takes itself for the only writer. */
const TURNS_TO_CLAIM = 8;

/**
 * The write lock of the head's file, which the system frees if its holder dies.
 *
 * LMDB cannot try a lock, only wait for it. So a thread blocks on it only while it has a claim to be the only writer.
 * Any other first strikes out that claim, which takes none of its own event loop's time, and then both wait elsewhere.
 */
export class LmdbLock implements Lock {
  readonly #token = 1 + Math.random();
  #joined: { readonly member: Presence; readonly file: HeadFile } | undefined;
  #turns = 0;
  #queue: Promise<unknown> = Promise.resolve();

  constructor(private readonly tree: LmdbTree) {}

  get isJoined(): boolean {
    return this.#joined !== undefined;
  }

  /** lmdb hangs if a worker is terminated within a blocking transaction. */
  get mayBlock(): boolean {
    return isMainThread && this.isJoined && !isAwaitingLock();
  }

  get isUncontended(): boolean {
    return this.mayBlock && this.#joined!.file.holder() === -this.#token;
  }

  async join(): Promise<void> {
    if (this.#joined) return;
    const member = await this.tree.transact(() => joinMembers(this.tree));
    try {
      // This takes the lock, which comes before the tree's.
      this.#joined = { member, file: new HeadFile(this.tree.path) };
    } catch (error) {
      member.leave();
      throw error;
    }
  }

  /** By process id and thread. */
  members(): Set<string> {
    return new Set(this.#joined?.member.slots());
  }

  head(): Head | undefined {
    return this.#joined?.file.head();
  }

  publish(head: Head | undefined): void {
    this.#joined!.file.setHead(head);
  }

  holdNow<T>(work: () => T): T {
    const turn = new Turn(work);
    try {
      this.#joined!.file.db.transactionSync(turn.run);
    } catch (error) {
      throw turn.failure(error);
    }
    return turn.result();
  }

  hold<T>(work: () => T): Promise<T> {
    const result = this.#queue.then(() => this.#hold(work));
    this.#queue = result.catch(() => {});
    return result;
  }

  /** @param whenLast Runs if no member is left, and before another can join. */
  async leave(whenLast: () => void): Promise<void> {
    const joined = this.#joined;
    if (!joined) return;
    this.#joined = undefined;
    try {
      await joined.file.close();
      await this.tree.transact(() => leaveMembers(this.tree, joined.member) && whenLast());
    } finally {
      joined.member.leave();
    }
  }

  leaveNow(whenLast: () => void): void {
    const { member, file } = this.#joined!;
    this.#joined = undefined;
    void file.close();
    this.tree.transactNow(() => leaveMembers(this.tree, member) && whenLast());
  }

  async #hold<T>(work: () => T): Promise<T> {
    await this.join();
    const { file } = this.#joined!;
    const turn = new Turn(() => (this.#countTurn(file), work()));
    try {
      const holder = file.holder();
      if (holder < 0 && holder !== -this.#token) await file.setHolder(0);
      await awaitLock(file.db, turn.run);
    } catch (error) {
      throw turn.failure(await rootCause(error));
    }
    return turn.result();
  }

  /** The file names the last to have waited for the lock, and negates that for a claim. */
  #countTurn(file: HeadFile): void {
    const token = this.#token;
    const holder = file.holder();
    this.#turns = Math.abs(holder) === token ? this.#turns + 1 : 1;
    const next = this.#turns >= TURNS_TO_CLAIM ? -token : token;
    if (next !== holder) void file.setHolder(next);
  }
}

/** Keeps what a holder's work gives or throws, so that its transaction commits either way. */
class Turn<T> {
  #outcome: { value: T } | { error: unknown } | undefined;

  constructor(private readonly work: () => T) {}

  readonly run = (): void => {
    try {
      this.#outcome = { value: this.work() };
    } catch (error) {
      this.#outcome = { error };
    }
  };

  result(): T {
    if ("error" in this.#outcome!) throw this.#outcome.error;
    return this.#outcome!.value;
  }

  /** For a failure of the lock itself. After the work, a record may be in the log and not published. */
  failure(cause: unknown): unknown {
    if (!this.#outcome) return cause;
    const message = `The log's head could not be written, so the write may or may not be stored: ${messageOf(cause)}`;
    return new DatastoreError("OUTCOME_UNKNOWN", message, { cause });
  }
}
