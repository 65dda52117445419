/**
 * Keeps LevelDB from trying a directory that this process already holds. It would open the file LOCK, give up and
 * close it, and closing a file drops every POSIX lock that the process has on it.
 *
 * Threads and copies of a package share no variable, but they do share the table of open files. So each opens the same
 * empty file, and goes on only if nobody else has. Node closes a dead worker's files after LevelDB has let go.
 */
import {
  closeSync,
  constants,
  fstatSync,
  openSync,
  readdirSync,
  readFileSync,
  statSync,
  type BigIntStats,
} from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { DatastoreError } from "../../errors.js";

const CLAIM_FILE = "LOCK.threads";
const ATTEMPTS = 20;
const IS_LINUX = process.platform === "linux";

/** Takes a directory for the caller alone within this process, and returns the function that gives it up. */
export async function claimDirectory(path: string): Promise<() => void> {
  // There a lock belongs to the handle that took it.
  if (process.platform === "win32") return () => {};
  const file = join(path, CLAIM_FILE);
  for (let attempt = 1; attempt <= ATTEMPTS && !isLockedHere(path); attempt++) {
    const fd = openSync(file, constants.O_RDONLY | constants.O_CREAT);
    if (descriptorsOn(file).length <= 1) return () => closeSync(fd);
    closeSync(fd);
    // Two that came at once have both stepped back.
    await setTimeout(Math.random() * 5 * attempt);
  }
  const message = `The database in ${path} is open in another thread of this process, or through another copy of the package. LevelDB takes one at a time; LMDB takes many.`;
  throw new DatastoreError("LOCKED", message);
}

/**
 * Linux can also show a holder that made no claim, such as classic-level used alone. An open LOCK is not proof,
 * because a child process inherits the descriptor without the lock.
 */
function isLockedHere(path: string): boolean {
  if (!IS_LINUX) return false;
  return descriptorsOn(join(path, "LOCK")).some((fd) =>
    unlessAbsent(() => /^lock:/m.test(readFileSync(`/proc/self/fdinfo/${fd}`, "utf8"))),
  );
}

/** This process's descriptors on a file, by whichever name. There are none where the system does not list them. */
function descriptorsOn(file: string): number[] {
  const wanted = unlessAbsent(() => statSync(file, { bigint: true }));
  if (!wanted) return [];
  const all = unlessAbsent(() => readdirSync(IS_LINUX ? "/proc/self/fd" : "/dev/fd")) ?? [];
  return all.map(Number).filter((fd) => {
    const found = unlessAbsent(() => identify(fd));
    return found?.ino === wanted.ino && found.dev === wanted.dev;
  });
}

/** Unlike fstat, the link also works on a runtime that admits only the descriptors which it opened itself. */
function identify(fd: number): BigIntStats {
  return IS_LINUX ? statSync(`/proc/self/fd/${fd}`, { bigint: true }) : fstatSync(fd, { bigint: true });
}

/** Another thread may close a descriptor at any moment, and a sandbox may hide them all. */
function unlessAbsent<T>(look: () => T): T | undefined {
  try {
    return look();
  } catch {
    return undefined;
  }
}
