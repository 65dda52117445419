import { readFileSync, statSync } from "node:fs";
import type { Connection } from "./engine.js";

/** Gives a connection the location of its directory. That is the same under any path or mount, and another in a copy. */
export function locatedAt(path: string, connection: Connection): Connection {
  const found = statSync(path, { bigint: true, throwIfNoEntry: false });
  let location: string | undefined;
  return { ...connection, location: () => (location ??= `${bootId()} ${found?.dev} ${found?.ino}`) };
}

/** Machines that were cloned from one image have the same inodes. Containers on one machine share this id. */
function bootId(): string {
  try {
    return readFileSync("/proc/sys/kernel/random/boot_id", "latin1");
  } catch {
    return "";
  }
}
