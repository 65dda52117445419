import { accessSync, constants, existsSync, mkdirSync, realpathSync } from "node:fs";
import { join, resolve } from "node:path";
import { DatastoreError, messageOf } from "../errors.js";
import type { Connection, Engine } from "./engine.js";
import { DATA_FILE, LmdbEnvironment } from "./lmdb-environment.js";

export interface LmdbOptions {
  readonly path: string;
  readonly sync?: boolean;
}

interface Shared {
  readonly environment: LmdbEnvironment;
  users: number;
  closing?: Promise<void>;
}

/** By real path. Two environments on one directory in one process would go stale against each other. */
const environments = new Map<string, Shared>();

/** The default engine: a directory that any number of processes on one machine can use at once. */
export function lmdb({ path, sync = true }: LmdbOptions): Engine {
  return {
    async open({ readOnly }) {
      try {
        const realPath = locate(resolve(path), readOnly);
        while (environments.get(realPath)?.closing) await environments.get(realPath)?.closing;
        return connect(share(realPath, sync, readOnly));
      } catch (error) {
        if (error instanceof DatastoreError) throw error;
        const message = `Could not open the database in ${path}: ${messageOf(error)}`;
        throw new DatastoreError("ENGINE_FAILURE", message, { cause: error });
      }
    },
  };
}

function locate(path: string, readOnly: boolean): string {
  if (!readOnly) mkdirSync(path, { recursive: true });
  else if (!existsSync(join(path, DATA_FILE)))
    throw new DatastoreError("NOT_FOUND", `There is no database in ${path}.`);
  return realpathSync(path);
}

function share(path: string, sync: boolean, readOnly: boolean): Shared {
  let shared = environments.get(path);
  if (!shared) {
    // A read-only handle opens the files for writing where it may, since a writing handle can come to share them.
    const writable = !readOnly || isWritable(join(path, DATA_FILE));
    shared = { environment: new LmdbEnvironment(path, { sync, writable }), users: 0 };
    environments.set(path, shared);
  } else if (sync && !readOnly && !shared.environment.options.sync) {
    const message = `This process has ${path} open with sync: false, so another handle on it cannot sync. Close that one first.`;
    throw new DatastoreError("INVALID_ARGUMENT", message);
  }
  shared.users++;
  return shared;
}

function connect(shared: Shared): Connection {
  const { environment } = shared;
  let closed = false;
  return {
    get: (keys) => environment.get(keys),
    snapshot: () => environment.snapshot(),
    commit: (commit) => environment.commit(commit),
    diskUsage: () => environment.diskUsage(),
    async close() {
      if (closed) return shared.closing;
      closed = true;
      if (--shared.users > 0) return;
      await (shared.closing = environment.close().finally(() => environments.delete(environment.path)));
    },
  };
}

function isWritable(file: string): boolean {
  try {
    accessSync(file, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}
