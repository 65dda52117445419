/**
 * lmdb waits for a write lock on another thread, which then holds it until this thread has run the callback. If this
 * thread blocked on a lock meanwhile, the two could wait for each other.
 */
import { rootCause } from "./failures.js";

/** Shared by every copy of this module in the thread. */
const awaited = ((globalThis as Record<symbol, { count: number } | undefined>)[
  Symbol.for("ancestore.awaitedLocks")
] ??= { count: 0 });

export function isAwaitingLock(): boolean {
  return awaited.count > 0;
}

/** Runs `work` in a write transaction, and commits. */
export async function awaitLock<T>(
  db: { transaction<R>(work: () => R): Promise<R> },
  work: () => T,
): Promise<Awaited<T>> {
  awaited.count++;
  try {
    return await db.transaction(work);
  } catch (error) {
    throw await rootCause(error);
  } finally {
    awaited.count--;
  }
}
