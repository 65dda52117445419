import type { RootDatabase, RootDatabaseOptionsWithPath } from "lmdb";
import { openAsClass } from "../native.js";
import { unlessPidIsTaken } from "./same-pid.js";

type Handle = Pick<
  RootDatabase,
  "useReadTransaction" | "resetReadTxn" | "readerCheck" | "readerList" | "close"
>;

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
    this.#handle.readerCheck();
    const pids = Array.from(this.#handle.readerList().matchAll(/^ *(\d+) /gm), (slot) => Number(slot[1]));
    const own = pids.indexOf(process.pid);
    return [...new Set(pids.filter((_, i) => i !== own))];
  }

  /** A handle that has never written closes at once. */
  leave(): void {
    void this.#handle.close();
  }
}
