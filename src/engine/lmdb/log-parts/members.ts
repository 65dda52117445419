/**
 * The threads that have the directory open and would honour a log. Each has a slot in the reader table of a second,
 * tiny LMDB file, which also serves as the log's lock and head. Whoever has a slot only in the tree's table may be of a
 * release that knows of no log.
 *
 * The first to join makes the file anew, since it is never synced, and the last to leave removes it. So that these do
 * not race, the caller holds the tree's write lock.
 */
import { closeSync, existsSync, openSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { RootDatabaseOptionsWithPath } from "lmdb";
import { DatastoreError } from "../../../errors.js";
import { LAYOUT_IS_KNOWN, readMeta } from "../file-format.js";
import { Presence, UNUSABLE_LOCKS } from "../opening/presence.js";
import { ENCODING } from "../rows.js";
import type { LmdbTree } from "../tree.js";
import { freeBytes, shareLike } from "./files.js";

const HEAD_FILE = "log-head.mdb";

/** LMDB maps its lock file, and touching a page that the disk has no room for would end the process. */
const ROOM_TO_JOIN = 1024 * 1024;

export function headOptions(directory: string): RootDatabaseOptionsWithPath {
  const path = join(directory, HEAD_FILE);
  return { path, noSubdir: true, ...ENCODING, maxReaders: 2048, noSync: true, eventTurnBatching: false };
}

export function joinMembers(tree: LmdbTree): Presence {
  if (!tree.isAtItsPath) throw new Error("it has been deleted or replaced");
  const options = headOptions(tree.path);
  const joined = joinLiving(options);
  if (joined) return joined;
  removeFiles(tree.path);
  if (freeBytes(tree.path) < ROOM_TO_JOIN) throw new Error("No space left on device");
  const first = new Presence(options);
  for (const file of filesIn(tree.path)) shareLike(tree.stats, file);
  return first;
}

/** The member must hold no other slot. Says whether it was the last. */
export function leaveMembers(tree: LmdbTree, member: Presence): boolean {
  const isLast = member.others().length === 0 && tree.isAtItsPath;
  member.leave();
  if (isLast) removeFiles(tree.path);
  return isLast;
}

/** Joins only if somebody is there. What a crash has left may be in any state. */
function joinLiving(options: RootDatabaseOptionsWithPath): Presence | undefined {
  const file = options.path!;
  if (!existsSync(file) || !looksWhole(file)) return undefined;
  try {
    const member = new Presence(options);
    if (member.others().length > 0) return member;
    member.leave();
  } catch (error) {
    if (!UNUSABLE_LOCKS.test(String(error))) throw error;
  }
  return undefined;
}

function looksWhole(file: string): boolean {
  const fd = openSync(file, "r+");
  try {
    if (LAYOUT_IS_KNOWN) readMeta(fd, file);
    return true;
  } catch (error) {
    if (error instanceof DatastoreError) return false;
    throw error;
  } finally {
    closeSync(fd);
  }
}

function filesIn(directory: string): string[] {
  return [join(directory, HEAD_FILE), join(directory, `${HEAD_FILE}-lock`)];
}

function removeFiles(directory: string): void {
  for (const file of filesIn(directory)) rmSync(file, { force: true });
}
