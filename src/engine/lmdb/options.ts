import type { RootDatabaseOptionsWithPath } from "lmdb";
import { ENCODING } from "./rows.js";

/** Open snapshots, across all processes. LMDB's default of 126 is too few for a busy server. */
const MAX_READERS = 4096;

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
