import { existsSync } from "node:fs";
import { mkdir, mkdtemp, readdir, rename, rm } from "node:fs/promises";
import { dirname, resolve } from "node:path";
import { lmdb } from "../../engine/lmdb/index.js";
import { syncDirectory } from "../../engine/sync-file.js";
import { DatastoreError, messageOf } from "../../errors.js";
import type { Store } from "../store.js";
import { copyStore, type CopyListener } from "./copy.js";

/** Copies a store to a new LMDB directory, which appears whole or not at all. Rows written in order pack tightly. */
export async function backUp(store: Store, given: string, onProgress?: CopyListener): Promise<number> {
  const path = resolve(given);
  let partial: string | undefined;
  try {
    const present = await readdir(path).catch((error: NodeJS.ErrnoException) => {
      if (error.code === "ENOENT") return [];
      throw error.code === "ENOTDIR" && existsSync(path) ? taken(given) : error;
    });
    if (present.length > 0) throw taken(given);
    await mkdir(dirname(path), { recursive: true });
    partial = await mkdtemp(`${path}.partial-`);
    const entities = await copyStore(store, lmdb({ path: partial }), onProgress);
    await syncDirectory(partial);
    await rename(partial, path).catch((error: NodeJS.ErrnoException) => {
      throw error.code === "ENOTEMPTY" || error.code === "EEXIST" ? taken(given) : error;
    });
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

function taken(path: string): DatastoreError {
  return new DatastoreError(
    "ALREADY_EXISTS",
    `${path} is not an empty directory, and a backup never overwrites. Name a new one.`,
  );
}
