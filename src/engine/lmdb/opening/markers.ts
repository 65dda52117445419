/**
 * Keeps compaction and ordinary use apart. Both sides announce themselves and then look for the other, so at least
 * one sees the other: a user takes a slot in LMDB's reader table and looks for a marker, and a compactor, which has
 * a slot too, makes a marker and looks at the table. LMDB knows from file locks which slots' owners have died.
 *
 * A marker is a directory, named for its owner's process id, in which the compact copy is built. A process that is
 * starting the log makes one too, which keeps out only the releases that know of no log.
 */
import { mkdirSync, readdirSync, rmSync } from "node:fs";
import { mkdtemp } from "node:fs/promises";
import { join } from "node:path";
import { DatastoreError } from "../../../errors.js";
import type { EnvironmentOptions } from "../options.js";
import type { Presence } from "./presence.js";

const MARKER = /^compacting-(\d+)-\w{6}$/;
const FOR_LOG = "_start";

export function createMarker(path: string): Promise<string> {
  return mkdtemp(join(path, `compacting-${process.pid}-`));
}

export function createLogMarker(path: string): string {
  const marker = join(path, `compacting-${process.pid}-${FOR_LOG}`);
  mkdirSync(marker, { recursive: true });
  return marker;
}

/** Throws `LOCKED` if a marker's owner is alive, and removes those that a crash left. */
export function checkMarkers(path: string, presence: Presence, options: EnvironmentOptions): void {
  for (const name of readdirSync(path)) {
    const owner = MARKER.exec(name)?.[1];
    if (owner === undefined) continue;
    const isAlive = presence.others().includes(Number(owner));
    if (isAlive && !name.endsWith(FOR_LOG)) throw beingCompacted(path, Number(owner));
    if (!isAlive && options.writable) rmSync(join(path, name), { recursive: true, force: true });
  }
}

export function beingCompacted(path: string, pid: number): DatastoreError {
  return new DatastoreError(
    "LOCKED",
    `Process ${pid} is compacting ${path}. Try again when it has finished.`,
  );
}

export function inUse(path: string, pids: readonly number[]): DatastoreError {
  const users = pids.map((pid) => (pid === process.pid ? "this process" : `process ${pid}`)).join(" and ");
  const message = `${path} is open in ${users}, so it cannot be compacted. Close it there first.`;
  return new DatastoreError("LOCKED", message);
}
