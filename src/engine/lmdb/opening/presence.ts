import type { RootDatabase, RootDatabaseOptionsWithPath } from "lmdb";
import { openAsClass } from "../native.js";
import { unlessPidIsTaken } from "./same-pid.js";

type Handle = Pick<
  RootDatabase,
  "useReadTransaction" | "resetReadTxn" | "readerCheck" | "readerList" | "close"
>;

/**
 * When the last user of a directory closes it, LMDB destroys the mutexes in the lock file, and a process that was
 * opening it at that moment inherits them so. It finds the same if the first user was killed before making them.
 * They are made anew once everybody has let go.
 */
export const UNUSABLE_LOCKS = /Invalid argument|MDB_INVALID/;

/**
 * A slot in LMDB's reader table that lasts until `leave` or death, and pins no snapshot. It has a handle to itself,
 * because one that serves snapshots gives up its slots as they end.
 */
export class Presence {
  readonly #handle: Handle;

  constructor(options: RootDatabaseOptionsWithPath) {
    // lmdb's constructor starts a transaction, and if that fails it leaves the files open and locked, with nothing to
    // close them by. These methods need only the class, so the constructor is never run. That leans on lmdb's insides,
    // which is why package.json admits only its patch releases.
    const { prototype } = openAsClass(options) as unknown as { prototype: Handle };
    this.#handle = Object.create(prototype, { isRoot: { value: true } }) as Handle;
    try {
      unlessPidIsTaken(options.path!, () => this.whilePinned(() => {}));
    } catch (error) {
      this.leave();
      throw error;
    }
  }

  /** Runs `work` while no writer may reuse a page of the present state or of a later one. */
  whilePinned(work: () => void): void {
    const transaction = this.#handle.useReadTransaction();
    try {
      work();
    } finally {
      transaction.done();
      this.#handle.resetReadTxn();
    }
  }

  /** The live processes that hold any other slot. Until this thread reads, its own id means another thread. */
  others(): number[] {
    const pids = this.slots().map((slot) => parseInt(slot));
    const own = pids.indexOf(process.pid);
    return [...new Set(pids.filter((_, i) => i !== own))];
  }

  /** The process id and the thread of each slot whose owner is alive. */
  slots(): string[] {
    this.#handle.readerCheck();
    return Array.from(this.#handle.readerList().matchAll(/^ *(\d+ \w+)/gm), (slot) => slot[1]!);
  }

  /** A handle that has never written closes at once. */
  leave(): void {
    void this.#handle.close();
  }
}
