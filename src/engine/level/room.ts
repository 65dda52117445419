import { randomBytes } from "node:crypto";
import { open, readdir, rm, stat } from "node:fs/promises";
import { join } from "node:path";

const CHUNK_BYTES = 64 * 1024;

/** A sorted file can be larger than the log that it is made from. */
const GROWTH = 1.25;

/** The bytes in a directory's files, or in those whose names match. */
export async function sizeOfFiles(path: string, names = /./): Promise<number> {
  // A compaction may delete a file between the listing and the look.
  const sizes = (await readdir(path))
    .filter((file) => names.test(file))
    .map((file) =>
      stat(join(path, file)).then(
        ({ size }) => size,
        () => 0,
      ),
    );
  return (await Promise.all(sizes)).reduce((sum, size) => sum + size, 0);
}

/**
 * Throws the system's error unless there is room to turn the logs into sorted files and to rewrite the manifest.
 * It finds out by writing, because the count of free blocks shows neither quotas nor limits.
 */
export async function checkRoomToRecover(path: string): Promise<void> {
  const needed = (await sizeOfFiles(path, /^\d+\.log$|^MANIFEST-/)) * GROWTH + CHUNK_BYTES;
  const name = join(path, "ROOM");
  const file = await open(name, "w");
  try {
    // With no name, it cannot outlast a crash.
    await rm(name);
    // Random, or a file system could compress it away.
    for (let written = 0; written < needed; written += CHUNK_BYTES)
      await file.appendFile(randomBytes(CHUNK_BYTES));
  } finally {
    await file.close();
  }
}
