/** The default engine. Its native module is loaded on first use, so a program on another engine never pays for it. */
import { resolve } from "node:path";
import { locatedAt } from "../directory-location.js";
import type { Engine } from "../engine.js";
import type * as Connections from "./connections.js";
import type { Approval, CompactResult } from "./rewrite.js";

export interface LmdbOptions {
  readonly path: string;
  readonly sync?: boolean | undefined;
  readonly blockingSync?: boolean | undefined;
  /** Whether to start a log in front of the tree. One that another has started is always honoured. */
  readonly log?: boolean;
}

/** A directory that any number of processes on one machine can use at once. */
export function lmdb({ path, sync = true, blockingSync = true, log = false }: LmdbOptions): Engine {
  return {
    async open({ readOnly }) {
      const absolute = resolve(path);
      return locatedAt(
        absolute,
        await (await load()).connectLmdb(absolute, { sync, blockingSync, log, readOnly }),
      );
    },
  };
}

/** Shrinks the data file of a directory that nobody has open. */
export async function compactLmdb(path: string, approve: Approval): Promise<CompactResult> {
  const absolute = resolve(path);
  return (await load()).compactDirectory(absolute, approve);
}

async function load(): Promise<typeof Connections> {
  // Both come from one load, so that a test runner which resets modules cannot part them.
  const [{ loadNative }, connections] = await Promise.all([
    import("./native.js"),
    import("./connections.js"),
  ]);
  await loadNative();
  return connections;
}
