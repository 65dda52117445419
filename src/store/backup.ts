import { mkdir, mkdtemp, open, readdir, rename, rm } from "node:fs/promises";
import { dirname, resolve } from "node:path";
import { lmdb } from "../engine/lmdb.js";
import { DatastoreError, messageOf } from "../errors.js";
import { copyStore, type CopyListener } from "./copy.js";
import type { Store } from "./store.js";

/** Copies a store to a new LMDB directory, which appears whole or not at all. Rows written in order pack tightly. */
export async function backUp(store: Store, given: string, onProgress?: CopyListener): Promise<number> {
  const path = resolve(given);
  let partial: string | undefined;
  try {
    const present = await readdir(path).catch((error: NodeJS.ErrnoException) =>
      error.code === "ENOENT" ? [] : Promise.reject(error),
    );
    if (present.length > 0)
      throw new DatastoreError(
        "ALREADY_EXISTS",
        `${given} is not empty, and a backup never overwrites. Name a new directory.`,
      );
    await mkdir(dirname(path), { recursive: true });
    partial = await mkdtemp(`${path}.partial-`);
    const entities = await copyStore(store, lmdb({ path: partial }), onProgress);
    await syncDirectory(partial);
    await rename(partial, path);
    await syncDirectory(dirname(path));
    return entities;
  } catch (error) {
    if (partial !== undefined) await rm(partial, { recursive: true, force: true });
    if (error instanceof DatastoreError) throw error;
    throw new DatastoreError("ENGINE_FAILURE", `Could not back up to ${given}: ${messageOf(error)}`, {
      cause: error,
    });
  }
}

/** Makes a directory's entries durable. Windows cannot open a directory, and does not need this. */
async function syncDirectory(path: string): Promise<void> {
  if (process.platform === "win32") return;
  const directory = await open(path, "r");
  await directory.sync().finally(() => directory.close());
}
