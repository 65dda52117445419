/** Shares each LMDB directory among the handles of this process. */
import { accessSync, constants } from "node:fs";
import { join } from "node:path";
import { DatastoreError, messageOf } from "../../errors.js";
import type { Connection } from "../engine.js";
import type { LmdbEnvironment } from "./environment.js";
import { DATA_FILE, ensureDirectory, findDirectory } from "./opening/directory.js";
import { beingCompacted, inUse } from "./opening/markers.js";
import { openEnvironment } from "./opening/open.js";
import { rewrite, type Approval, type CompactResult } from "./rewrite.js";

interface Shared {
  readonly environment: LmdbEnvironment;
  users: number;
}

/** By real path. Two environments on one directory in one process would go stale against each other. */
const environments = new Map<string, Shared>();
const compacting = new Set<string>();
const tails = new Map<string, Promise<unknown>>();

export async function connectLmdb(
  path: string,
  { sync, readOnly }: { readonly sync: boolean; readonly readOnly: boolean },
): Promise<Connection> {
  try {
    const realPath = await (readOnly ? findDirectory(path) : ensureDirectory(path, sync));
    return connect(await serially(realPath, () => share(realPath, sync, readOnly)));
  } catch (error) {
    throw failure("open", path, error);
  }
}

/** Shrinks the data file of a directory that nobody has open. */
export async function compactDirectory(path: string, approve: Approval): Promise<CompactResult> {
  try {
    const realPath = await findDirectory(path);
    await serially(realPath, async () => {
      if (environments.has(realPath)) throw inUse(realPath, [process.pid]);
      if (compacting.has(realPath)) throw beingCompacted(realPath, process.pid);
      compacting.add(realPath);
    });
    return await rewrite(realPath, approve).finally(() => compacting.delete(realPath));
  } catch (error) {
    throw failure("compact", path, error);
  }
}

/** Opening and closing take several steps, so those of one directory run one after another. */
function serially<T>(path: string, work: () => Promise<T>): Promise<T> {
  const result = (tails.get(path) ?? Promise.resolve()).then(work);
  const finish = (): void => {
    if (tails.get(path) === tail) tails.delete(path);
  };
  const tail = result.then(finish, finish);
  tails.set(path, tail);
  return result;
}

async function share(path: string, sync: boolean, readOnly: boolean): Promise<Shared> {
  if (compacting.has(path)) throw beingCompacted(path, process.pid);
  let shared = environments.get(path);
  if (!shared) {
    // A read-only handle opens the files for writing where it may, since a writing handle can come to share them.
    const writable = !readOnly || isWritable(join(path, DATA_FILE));
    shared = { environment: await openEnvironment(path, { sync, writable }), users: 0 };
    environments.set(path, shared);
  }
  if (sync && !readOnly && !shared.environment.syncs) {
    if (shared.users === 0) {
      environments.delete(path);
      await shared.environment.close();
    }
    const message = `This process has ${path} open with sync: false, so another handle on it cannot sync. Close that one first.`;
    throw new DatastoreError("INVALID_ARGUMENT", message);
  }
  shared.users++;
  return shared;
}

function connect(shared: Shared): Connection {
  const { environment } = shared;
  let closed: Promise<void> | undefined;
  const leave = async (): Promise<void> => {
    const isLast = --shared.users === 0;
    if (isLast) environments.delete(environment.path);
    try {
      await environment.flush();
    } finally {
      if (isLast) await environment.close();
    }
  };
  return {
    get: (keys) => environment.get(keys),
    snapshot: () => environment.snapshot(),
    commit: (commit) => environment.commit(commit),
    diskUsage: () => environment.diskUsage(),
    close: () => (closed ??= serially(environment.path, leave)),
  };
}

function failure(action: string, path: string, error: unknown): DatastoreError {
  if (error instanceof DatastoreError) return error;
  const message = `Could not ${action} the database in ${path}: ${messageOf(error)}`;
  return new DatastoreError("ENGINE_FAILURE", message, { cause: error });
}

function isWritable(file: string): boolean {
  try {
    accessSync(file, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}
