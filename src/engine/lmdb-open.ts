import { closeSync, fstatSync, openSync, statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { DatastoreError } from "../errors.js";
import { DATA_FILE } from "./lmdb-directory.js";
import { LmdbEnvironment, type EnvironmentOptions } from "./lmdb-environment.js";
import { checkLength, LAYOUT_IS_KNOWN, readMeta } from "./lmdb-format.js";
import { checkMarkers } from "./lmdb-markers.js";

const ATTEMPTS = 40;

/**
 * When the last user of a directory closes it, LMDB destroys the mutexes in the lock file, and a process that was
 * opening it at that moment inherits them so. It finds the same if the first user was killed before making them.
 * They are made anew once everybody has let go.
 */
const UNUSABLE_LOCKS = /Invalid argument|MDB_INVALID/;

/** Opens a directory's data file, unless it is damaged or being compacted. */
export async function openEnvironment(path: string, options: EnvironmentOptions): Promise<LmdbEnvironment> {
  for (let attempt = 1; attempt <= ATTEMPTS; attempt++) {
    try {
      const environment = await tryToOpen(path, options);
      if (environment) return environment;
    } catch (error) {
      if (error instanceof DatastoreError || attempt === ATTEMPTS || !UNUSABLE_LOCKS.test(String(error)))
        throw error;
    }
    await setTimeout(Math.random() * 5 * attempt);
  }
  throw new DatastoreError("LOCKED", `The data file in ${path} was replaced each time that it was opened.`);
}

/** Gives `undefined` if a compaction replaced the file meanwhile. */
async function tryToOpen(path: string, options: EnvironmentOptions): Promise<LmdbEnvironment | undefined> {
  const file = join(path, DATA_FILE);
  // While this is open, no other file can be given its inode number.
  const fd = openSync(file, "r");
  let environment: LmdbEnvironment | undefined;
  let isUsable = false;
  try {
    if (LAYOUT_IS_KNOWN) readMeta(fd, file);
    // Opening touches only the meta pages.
    environment = new LmdbEnvironment(path, options);
    checkMarkers(environment);
    if (statSync(file, { bigint: true }).ino !== fstatSync(fd, { bigint: true }).ino) return undefined;
    if (LAYOUT_IS_KNOWN) environment.presence.whilePinned(() => checkLength(fd, file));
    isUsable = true;
    return environment;
  } finally {
    closeSync(fd);
    if (!isUsable) await environment?.close();
  }
}
