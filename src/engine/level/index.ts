/**
 * The LevelDB engine, for one process that writes much.
 * @module ancestore/level
 */
import { checkBoolean, checkInteger, checkOptions } from "../../arguments.js";
import { describe } from "../../describe.js";
import { DatastoreError } from "../../errors.js";
import { locatedAt } from "../directory-location.js";
import type { Engine } from "../engine.js";
import { connect } from "./directory.js";

/** Where {@link level} keeps its files, and how it is tuned. */
export interface LevelOptions {
  /** A directory. It is created if it is absent. */
  readonly path: string;
  /** Bytes of uncompressed blocks to keep in memory. The default is 32 MiB. */
  readonly cacheBytes?: number | undefined;
  /** Bytes to gather in memory before they become a sorted file. The default is 16 MiB. */
  readonly writeBufferBytes?: number | undefined;
  /** Compress blocks with Snappy. The default is `true`. */
  readonly compression?: boolean | undefined;
  /** With `false`, a write resolves before it is on disk, and a crash of the machine can lose the latest ones. */
  readonly sync?: boolean | undefined;
}

const MiB = 1024 * 1024;

/**
 * Makes a LevelDB engine, for one process that writes much. It needs the `classic-level` package.
 *
 * @example
 * const db = await Datastore.open({ engine: level({ path: "./data" }) });
 */
export function level(options: LevelOptions): Engine {
  checkOptions("level", options, ["path", "cacheBytes", "writeBufferBytes", "compression", "sync"]);
  const {
    path,
    cacheBytes = 32 * MiB,
    writeBufferBytes = 16 * MiB,
    compression = true,
    sync = true,
  } = options;
  if (typeof path !== "string" || path === "") {
    throw new DatastoreError(
      "INVALID_ARGUMENT",
      `level needs the path of a directory, got ${describe(path)}.`,
    );
  }
  checkInteger("cacheBytes", cacheBytes, 0);
  checkInteger("writeBufferBytes", writeBufferBytes, 1);
  checkBoolean("compression", compression);
  checkBoolean("sync", sync);
  return {
    async open({ readOnly }) {
      const tuning = { cacheSize: cacheBytes, writeBufferSize: writeBufferBytes, compression };
      return locatedAt(path, await connect(path, tuning, { readOnly, sync }));
    },
  };
}
