import { checkInteger, checkOptions } from "../arguments.js";
import { describe } from "../describe.js";
import type { Engine } from "../engine/engine.js";
import { DatastoreError } from "../errors.js";
import { connect } from "./directory.js";

export interface LevelOptions {
  /** A directory. It is created if it is absent. */
  readonly path: string;
  /** Bytes of uncompressed blocks to keep in memory. The default is 32 MiB. */
  readonly cacheSize?: number;
  /** Bytes to gather in memory before they become a sorted file. The default is 16 MiB. */
  readonly writeBufferSize?: number;
  /** With Snappy. The default is `true`. */
  readonly compression?: boolean;
  /** With `false`, a write resolves before it is on disk, and a crash of the machine can lose the latest ones. */
  readonly sync?: boolean;
}

const MiB = 1024 * 1024;

/** A LevelDB engine, for one process that writes much. It needs the `classic-level` package. */
export function level(options: LevelOptions): Engine {
  checkOptions("level", options, ["path", "cacheSize", "writeBufferSize", "compression", "sync"]);
  const { path, cacheSize = 32 * MiB, writeBufferSize = 16 * MiB, compression = true, sync = true } = options;
  if (typeof path !== "string" || path === "") {
    throw new DatastoreError(
      "INVALID_ARGUMENT",
      `level needs the path of a directory, got ${describe(path)}.`,
    );
  }
  checkInteger("cacheSize", cacheSize, 0);
  checkInteger("writeBufferSize", writeBufferSize, 1);
  for (const [name, value] of Object.entries({ compression, sync })) {
    if (typeof value !== "boolean")
      throw new DatastoreError("INVALID_ARGUMENT", `${name} must be true or false, got ${describe(value)}.`);
  }
  return {
    open: ({ readOnly }) => connect(path, { cacheSize, writeBufferSize, compression }, { readOnly, sync }),
  };
}
