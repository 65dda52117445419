/** Shares each LMDB directory among the handles of this process. */
import { accessSync, constants } from "node:fs";
import { join } from "node:path";
import { DatastoreError, messageOf } from "../../errors.js";
import type { Connection } from "../engine.js";
import type { HandleOptions, LmdbEnvironment } from "./environment.js";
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

export async function connectLmdb(path: string, options: HandleOptions): Promise<Connection> {
  try {
    const realPath = await (options.readOnly
      ? findDirectory(path)
      : ensureDirectory(path, syncsTree(options)));
    return connect(await serially(realPath, () => share(realPath, options)), options);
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

async function share(path: string, options: HandleOptions): Promise<Shared> {
  if (compacting.has(path)) throw beingCompacted(path, process.pid);
  let shared = environments.get(path);
  if (!shared) {
    // A read-only handle opens the files for writing where it may, since a writing handle can come to share them.
    const writable = !options.readOnly || isWritable(join(path, DATA_FILE));
    shared = { environment: await openEnvironment(path, { sync: syncsTree(options), writable }), users: 0 };
    environments.set(path, shared);
  }
  shared.users++;
  try {
    if (syncsTree(options) && !options.readOnly && !shared.environment.syncs) {
      const message = `This process has ${path} open with sync: false, so another handle on it cannot sync. Close that one first.`;
      throw new DatastoreError("INVALID_ARGUMENT", message);
    }
    await shared.environment.admit(options);
  } catch (error) {
    await leave(shared);
    throw error;
  }
  return shared;
}

/** With a log, it is the log that goes unsynced, and the tree is never at risk. */
function syncsTree({ sync, log }: HandleOptions): boolean {
  return sync || log;
}

async function leave(shared: Shared): Promise<void> {
  if (--shared.users > 0) return;
  environments.delete(shared.environment.path);
  await shared.environment.close();
}

function connect(shared: Shared, options: HandleOptions): Connection {
  const { environment } = shared;
  let closed: Promise<void> | undefined;
  const close = async (): Promise<void> => {
    try {
      if (!options.readOnly) await environment.settle();
    } finally {
      await leave(shared);
    }
  };
  return {
    get: (keys) => environment.get(keys),
    snapshot: () => environment.snapshot(),
    commit: (commit) => environment.commit(commit, options),
    changeToken: async () => environment.changeToken(),
    diskUsage: async () => environment.diskUsage(),
    close: () => (closed ??= serially(environment.path, close)),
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
