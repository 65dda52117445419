import { types } from "node:util";
import {
  checkArray,
  checkBoolean,
  checkFunction,
  checkInteger,
  checkOptions,
  invalidArgument,
} from "../../arguments.js";
import type { CacheOptions } from "../../cache/cache-options.js";
import { describe, quote } from "../../describe.js";
import type { Engine } from "../../engine/engine.js";
import { lmdb } from "../../engine/lmdb/index.js";
import type { ModelClass } from "../../model/model.js";
import type { IndexProgress } from "../../store/catalog/build-indexes.js";
import type { Retention } from "../../store/catalog/catalog.js";
import type { OuterHandle } from "../scope.js";

/** Tells the time, as a `Date` or in milliseconds. */
export type Clock = (() => Date | number) | { now(): Date | number };

/** `Db` is `Datastore`. */
export interface OpenOptions<Db> {
  /** A directory for the default engine, LMDB. It is created if it is absent. */
  readonly path?: string | undefined;
  /** Another engine, in place of `path`. */
  readonly engine?: Engine | undefined;
  /** The model classes. A kind with none loads as an `Entity`. */
  readonly models?: readonly ModelClass[] | undefined;
  /** The app that keys carry. The default is `local`. */
  readonly app?: string | undefined;
  /** Serve gets through a cache: with `true`, a bounded one in this process. */
  readonly cache?: boolean | CacheOptions | undefined;
  /** For timestamps and expiry: a function, or an object with `now()`, that gives a `Date` or milliseconds. */
  readonly clock?: Clock | undefined;
  /** Refuse, with `MISSING_INDEX`, any query that would sort in memory. */
  readonly strict?: boolean | undefined;
  /** Refuse what models must otherwise let pass, such as a property of unknown type. New programs should turn it on. */
  readonly strictModels?: boolean | undefined;
  /**
   * What `db` means inside a transaction's callback: a `separate` handle, one that will `refuse` to write, or with `join`
   * that transaction. The default is `separate`, or `refuse` under `strictModels`.
   */
  readonly outerHandle?: OuterHandle | undefined;
  /** Turns the change log on for every writer, or with `false` off. Left out, it stays as it is. */
  readonly changes?: { readonly retain: Retention } | false | undefined;
  /** Milliseconds between background sweeps, or `false` for none. The default is 60,000. */
  readonly sweepEvery?: number | false | undefined;
  /** Refuse every write, and create nothing. */
  readonly readOnly?: boolean | undefined;
  /**
   * With `false`, a write to `path` resolves before it is on disk. A crash of the machine can then lose the last
   * writes.
   */
  readonly sync?: boolean | undefined;
  /**
   * With `false`, a write to `path` always waits for the disk on another thread. By default only a slow disk is waited
   * for so.
   */
  readonly blockingSync?: boolean | undefined;
  /**
   * Steps that each run once in the database's life, in order, in one process while the others wait. One that was
   * interrupted runs again. They run before new constraints are built, so that one can clean the data for them.
   */
  readonly migrations?:
    | readonly {
        /** The database remembers a step by this, so a renamed one runs again. */
        readonly name: string;
        /** Does the step. It may be async. */
        run(db: Db): unknown;
      }[]
    | undefined;
  /** Gets what an after-commit hook throws, and an outage under a watch. The default emits a process warning. */
  readonly onError?: ((error: unknown) => unknown) | undefined;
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
  "strictModels",
  "outerHandle",
  "changes",
  "sweepEvery",
  "readOnly",
  "sync",
  "blockingSync",
  "migrations",
  "onError",
  "onIndexProgress",
];

export function checkOpenOptions(options: OpenOptions<never>): void {
  checkOptions("Datastore.open", options, OPTIONS);
  for (const name of ["strict", "strictModels", "readOnly", "sync", "blockingSync"] as const)
    checkBoolean(name, options[name]);
  if (![undefined, "separate", "refuse", "join"].includes(options.outerHandle))
    throw invalidArgument(
      `outerHandle must be "separate", "refuse" or "join", got ${describe(options.outerHandle)}.`,
    );
  if (options.sweepEvery !== undefined && options.sweepEvery !== false)
    checkInteger("sweepEvery", options.sweepEvery, 1);
  if (options.onIndexProgress !== undefined) checkFunction("onIndexProgress", options.onIndexProgress);
  if (options.onError !== undefined) checkFunction("onError", options.onError);
  if (options.migrations !== undefined) checkMigrations(options.migrations);
}

function checkMigrations(migrations: NonNullable<OpenOptions<never>["migrations"]>): void {
  checkArray("migrations", migrations);
  const names = new Set<string>();
  for (const migration of migrations) {
    const { name, run } = (migration ?? {}) as { name?: unknown; run?: unknown };
    if (typeof name !== "string" || name === "" || typeof run !== "function")
      throw invalidArgument(`A migration is { name, run(db) }, got ${describe(migration)}.`);
    if (names.has(name)) throw invalidArgument(`Two migrations are named ${quote(name)}.`);
    names.add(name);
  }
}

export function engineFor({
  path,
  engine,
  sync,
  blockingSync,
}: Pick<OpenOptions<never>, "path" | "engine" | "sync" | "blockingSync">): Engine {
  if ((path === undefined) === (engine === undefined)) {
    throw invalidArgument('Give either a path, such as "./data", or an engine, such as memory().');
  }
  if (engine === undefined) return lmdb({ path: checkPath(path), sync, blockingSync, log: true });
  if (typeof engine?.open !== "function")
    throw invalidArgument(`engine must be an engine, such as memory(), got ${describe(engine)}.`);
  const misplaced = sync !== undefined ? "sync" : blockingSync !== undefined && "blockingSync";
  if (misplaced)
    throw invalidArgument(`${misplaced} applies only to path. Another engine takes its own options.`);
  return engine;
}

export function checkPath(path: unknown): string {
  if (typeof path === "string" && path !== "" && !/^\w{2,}:\/\//.test(path)) return path;
  throw invalidArgument(`A path must name a directory, got ${describe(path)}.`);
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
    throw invalidArgument(`clock must return a Date or a number of milliseconds, got ${describe(time)}.`);
  };
}
