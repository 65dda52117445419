import { DatastoreError } from "../../../errors.js";

/** lmdb's pauses grow by 2 ms a time, so this allows 30 ms in all. */
const LONGEST_PAUSE_MS = 10;

/**
 * Runs a process's first read of a directory, or throws `LOCKED` if a live process with the same id has it open.
 *
 * LMDB tells readers apart by process id, and the first read locks that byte of the lock file. lmdb answers a refusal
 * by blocking in `Atomics.wait` for ten seconds, and then loses the error. It offers no other way to try the lock, so
 * the wait is intercepted. `read` is synchronous, and so no other code meets the substitute.
 */
export function unlessPidIsTaken(path: string, read: () => void): void {
  const wait = Atomics.wait.bind(Atomics);
  const original: unknown = Reflect.get(Atomics, "wait");
  Reflect.set(Atomics, "wait", (array: Int32Array, index: number, value: number, pause: number) => {
    if (pause <= LONGEST_PAUSE_MS) return wait(array, index, value, pause);
    const message = `${path} is open in another process with the same process id, ${process.pid}, probably in another container. LMDB tells processes apart by id, so have the containers share one PID namespace.`;
    throw new DatastoreError("LOCKED", message);
  });
  try {
    read();
  } finally {
    Reflect.set(Atomics, "wait", original);
  }
}
