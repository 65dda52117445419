import { closeSync, fstatSync, openSync, statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { DatastoreError } from "../../../errors.js";
import { LmdbEnvironment } from "../environment.js";
import { checkLength, LAYOUT_IS_KNOWN, readMeta } from "../file-format.js";
import { lmdbOptions, type EnvironmentOptions } from "../options.js";
import { DATA_FILE } from "./directory.js";
import { checkMarkers } from "./markers.js";
import { Presence, UNUSABLE_LOCKS } from "./presence.js";

const ATTEMPTS = 40;

/** Opens a directory's data file, unless it is damaged or being compacted. */
export async function openEnvironment(path: string, options: EnvironmentOptions): Promise<LmdbEnvironment> {
  for (let attempt = 1; attempt <= ATTEMPTS; attempt++) {
    try {
      const environment = tryToOpen(path, options);
      if (environment) return environment;
    } catch (error) {
      if (error instanceof DatastoreError || attempt === ATTEMPTS || !UNUSABLE_LOCKS.test(String(error)))
        throw error;
    }
    await setTimeout(Math.random() * 5 * attempt);
  }
  throw new DatastoreError("LOCKED", `The data file in ${path} was replaced each time that it was opened.`);
}

/**
 * Gives `undefined` if a compaction replaced the file meanwhile.
 *
 * The second handle opens only once no compaction can. lmdb shares handles by the data file's inode, so a replacement
 * in between would leave this process with two on one lock file, and closing those frees other processes' slots.
 */
function tryToOpen(path: string, options: EnvironmentOptions): LmdbEnvironment | undefined {
  const file = join(path, DATA_FILE);
  // While this is open, no other file can be given its inode number.
  const fd = openSync(file, "r");
  let presence: Presence | undefined;
  let environment: LmdbEnvironment | undefined;
  try {
    if (LAYOUT_IS_KNOWN) readMeta(fd, file);
    // Opening touches only the meta pages.
    presence = new Presence(lmdbOptions(path, options));
    checkMarkers(path, presence, options);
    if (statSync(file, { bigint: true }).ino !== fstatSync(fd, { bigint: true }).ino) return undefined;
    if (LAYOUT_IS_KNOWN) presence.whilePinned(() => checkLength(fd, file));
    return (environment = new LmdbEnvironment(path, options, presence));
  } finally {
    closeSync(fd);
    if (!environment) presence?.leave();
  }
}
