/** The files of an LMDB directory. Only LMDB may open the lock file: closing it here would drop this process's locks. */
import { existsSync, statSync } from "node:fs";
import { link, mkdir, mkdtemp, realpath, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { DatastoreError } from "../../../errors.js";
import { syncDirectory, syncFile } from "../../sync-file.js";
import { open } from "../native.js";

export const DATA_FILE = "data.mdb";
const LOCK_FILE = "lock.mdb";

/** The real path of a directory that holds a data file. */
export async function findDirectory(path: string): Promise<string> {
  if (!hasDataFile(path)) throw new DatastoreError("NOT_FOUND", `There is no database in ${path}.`);
  return realpath(path);
}

/** The same, making the directory and its data file if they are absent. */
export async function ensureDirectory(path: string, sync: boolean): Promise<string> {
  if (!hasDataFile(path)) {
    const outermost = await mkdir(path, { recursive: true });
    await createDataFile(path, sync);
    for (let made = path; sync; made = dirname(made)) {
      await syncDirectory(made);
      if (outermost === undefined || made.length < outermost.length) break;
    }
  }
  return realpath(path);
}

/** Throws if there is none, and yet the directory is no place for a new database. */
function hasDataFile(path: string): boolean {
  // In this order, because a process that is creating the database makes them in the other.
  const wasOpened = existsSync(join(path, LOCK_FILE));
  if (exists(join(path, DATA_FILE))) return true;
  if (wasOpened) {
    const message = `${path} has a ${LOCK_FILE} but no ${DATA_FILE}, so its data has been lost. Restore it from a backup, or delete ${LOCK_FILE} to start an empty database.`;
    throw new DatastoreError("CORRUPTION", message);
  }
  if (existsSync(join(path, "CURRENT")) && existsSync(join(path, "LOCK"))) {
    const message = `${path} holds a LevelDB database. Open it with engine: level({ path }), from "ancestore/level".`;
    throw new DatastoreError("UNSUPPORTED_FORMAT", message);
  }
  return false;
}

/** It throws for a directory that may not be read, which must not be taken for one with no database. */
function exists(file: string): boolean {
  try {
    return (statSync(file), true);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === "ENOENT" || code === "ENOTDIR") return false;
    throw error;
  }
}

/**
 * LMDB makes an empty file and fills it later. Here the file appears whole, so an empty one always means damage,
 * and never a creator that is slow or was killed. Of several creators, the first to link wins.
 */
async function createDataFile(path: string, sync: boolean): Promise<void> {
  const scratch = await mkdtemp(join(path, "creating-"));
  try {
    const draft = join(scratch, DATA_FILE);
    await writeEmptyDatabase(draft);
    if (sync) await syncFile(draft);
    await link(draft, join(path, DATA_FILE)).catch(async (error: NodeJS.ErrnoException) => {
      // On a file system with no hard links, it has to be made in place.
      if (error.code !== "EEXIST") await writeEmptyDatabase(path, false);
    });
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}

function writeEmptyDatabase(path: string, noSubdir = true): Promise<void> {
  return open({ path, noSubdir, encoding: "binary", overlappingSync: false }).close();
}
