import type { RootDatabaseOptionsWithPath } from "lmdb";
import { addon, type LmdbDatabase } from "./native.js";
import { ENCODING } from "./rows.js";

/** Open snapshots, across all processes. LMDB's default of 126 is too few for a busy server. */
const MAX_READERS = 4096;

const MDB_NOSYNC = 0x10000;

export interface EnvironmentOptions {
  readonly sync: boolean;
  readonly writable: boolean;
}

export function lmdbOptions(path: string, options: EnvironmentOptions): RootDatabaseOptionsWithPath {
  return {
    path,
    noSubdir: false,
    ...ENCODING,
    maxReaders: MAX_READERS,
    readOnly: !options.writable,
    noSync: !options.sync,
    // With either on, a write resolves before it is durable, and a failed commit leaves `close()` pending.
    overlappingSync: false,
    eventTurnBatching: false,
  };
}

/** Whether commits are synced. The first thread to open a directory decides, and lmdb ignores what the others ask. */
export function isSyncing(db: LmdbDatabase): boolean {
  return (addon.getEnvFlags(db.env.address) & MDB_NOSYNC) === 0;
}
