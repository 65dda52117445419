import { types } from "node:util";
import { checkFunction, checkInteger, checkOptions } from "../arguments.js";
import type { CacheOptions } from "../cache/cache-options.js";
import { describe } from "../describe.js";
import type { Engine } from "../engine/engine.js";
import { lmdb } from "../engine/lmdb/index.js";
import { DatastoreError } from "../errors.js";
import type { ModelClass } from "../model/model.js";
import type { IndexProgress } from "../store/catalog/build-indexes.js";
import type { Retention } from "../store/catalog/catalog.js";

/** Tells the time, as a `Date` or in milliseconds. */
export type Clock = (() => Date | number) | { now(): Date | number };

export interface DatastoreOptions {
  /** A directory for the default engine, LMDB. It is created if it is absent. */
  readonly path?: string | undefined;
  /** Another engine, in place of `path`. */
  readonly engine?: Engine | undefined;
  readonly models?: readonly ModelClass[] | undefined;
  /** The app that keys carry. The default is `local`. */
  readonly app?: string | undefined;
  /** Serve gets through a cache: with `true`, a bounded one in this process. */
  readonly cache?: boolean | CacheOptions | undefined;
  /** For timestamps and expiry. */
  readonly clock?: Clock | undefined;
  /** Refuse, with `MISSING_INDEX`, any query that would sort in memory. */
  readonly strict?: boolean | undefined;
  /** Turns the change log on for every writer, or with `false` off. Left out, it stays as it is. */
  readonly changes?: { readonly retain: Retention } | false | undefined;
  /** Milliseconds between background sweeps, or `false` for none. The default is 60,000. */
  readonly sweepEvery?: number | false | undefined;
  /** Refuse every write, and create nothing. */
  readonly readOnly?: boolean | undefined;
  /** With `false`, a write to `path` resolves before it is on disk. A crash of the machine can then damage the database. */
  readonly sync?: boolean | undefined;
  /** Called after each batch while `open` builds an index over existing entities. */
  readonly onIndexProgress?: ((progress: IndexProgress) => void) | undefined;
}

const OPTIONS = [
  "path",
  "engine",
  "models",
  "app",
  "cache",
  "clock",
  "strict",
  "changes",
  "sweepEvery",
  "readOnly",
  "sync",
  "onIndexProgress",
];

export function checkOpenOptions(options: DatastoreOptions): void {
  checkOptions("Datastore.open", options, OPTIONS);
  for (const name of ["strict", "readOnly", "sync"] as const) {
    if (options[name] !== undefined && typeof options[name] !== "boolean")
      throw invalid(`${name} must be true or false, got ${describe(options[name])}.`);
  }
  if (options.sweepEvery !== undefined && options.sweepEvery !== false)
    checkInteger("sweepEvery", options.sweepEvery, 1);
  if (options.onIndexProgress !== undefined) checkFunction("onIndexProgress", options.onIndexProgress);
}

export function engineFor({
  path,
  engine,
  sync,
}: Pick<DatastoreOptions, "path" | "engine" | "sync">): Engine {
  if ((path === undefined) === (engine === undefined)) {
    throw invalid('Give either a path, such as "./data", or an engine, such as memory().');
  }
  if (engine === undefined) return lmdb({ path: checkPath(path), sync });
  if (typeof engine?.open !== "function")
    throw invalid(`engine must be an engine, such as memory(), got ${describe(engine)}.`);
  if (sync !== undefined) throw invalid("sync applies only to path. Another engine takes its own options.");
  return engine;
}

export function checkPath(path: unknown): string {
  if (typeof path === "string" && path !== "" && !/^\w{2,}:\/\//.test(path)) return path;
  throw invalid(`A path must name a directory, got ${describe(path)}.`);
}

export function timeSource(clock: Clock | undefined): (() => number) | undefined {
  if (clock === undefined) return undefined;
  // `Date` itself is a function that has `now`.
  const read =
    typeof (clock as { now?: unknown })?.now === "function"
      ? () => (clock as { now(): unknown }).now()
      : (clock as () => unknown);
  checkFunction("clock", read);
  return () => {
    const time = read();
    const milliseconds = types.isDate(time) ? time.getTime() : time;
    if (typeof milliseconds === "number" && Number.isFinite(milliseconds)) return milliseconds;
    throw invalid(`clock must return a Date or a number of milliseconds, got ${describe(time)}.`);
  };
}

function invalid(message: string): DatastoreError {
  return new DatastoreError("INVALID_ARGUMENT", message);
}
