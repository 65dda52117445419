/// <reference lib="esnext.disposable" preserve="true" />
import { checkFunction, checkOptions } from "../arguments.js";
import type { CacheStats } from "../cache/cache-options.js";
import type { Engine } from "../engine/engine.js";
import { invalidArgument } from "../arguments.js";
import { DatastoreError } from "../errors.js";
import type { Model, ModelClass } from "../model/model.js";
import { declaredNames } from "../store/catalog/declare-kinds.js";
import { indexesWithProgress } from "../store/catalog/build-progress.js";
import { dropIndex } from "../store/catalog/drop-index.js";
import type { IndexInfo } from "../store/catalog/index-list.js";
import { lastOffset } from "../store/changes/log.js";
import type { Store } from "../store/store.js";
import { backUp } from "../store/upkeep/backup.js";
import { check, type CheckReport } from "../store/upkeep/check.js";
import { compact, type CompactResult } from "../store/upkeep/compact.js";
import { copyStore, type CopyListener } from "../store/upkeep/copy.js";
import { collectStats, type DatastoreStats } from "../store/upkeep/stats.js";
import { Handle } from "./handle.js";
import { changes, commits, type Change, type ChangeSet, type ChangesOptions } from "./live/changes.js";
import { Lock, type LockOptions } from "./live/lock.js";
import { watch, type Read, type WatchOptions } from "./live/watch.js";
import { openDatabase } from "./open/open.js";
import { checkPath, engineFor, type OpenOptions } from "./open/options.js";
import { scopeOf } from "./reads/lookups.js";
import { sweep, type SweepResult } from "./sweeper.js";
import { migrate, type MigrateOptions, type Migration } from "./writes/migrate.js";

/** The options of {@link Datastore.open}. Give either `path` or `engine`. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- programs may extend or augment an interface
export interface DatastoreOptions extends OpenOptions<Datastore> {}

/**
 * The options of `backup` and `copyTo`.
 * @inline
 */
export interface CopyOptions {
  /** Called after each batch, with the number of entities copied so far. */
  readonly onProgress?: CopyListener | undefined;
}

/**
 * An open database, or a namespace's view of one. {@link Datastore.open} gives one. It reads and writes as any
 * {@link Handle} does, and adds watches, locks, the change log and upkeep.
 */
export class Datastore extends Handle implements AsyncDisposable {
  /**
   * Opens or creates a database, and builds any index that the models have gained.
   *
   * @example
   * const db = await Datastore.open({ path: "./data", models: [User, Post], strictModels: true });
   */
  static async open(options: DatastoreOptions): Promise<Datastore> {
    return openDatabase(options, (scope) => new Datastore(scope));
  }

  /**
   * Shrinks the database in `path` to what its rows need. It is `LOCKED` while any process has it open.
   * A crash at any moment loses nothing.
   */
  static async compact(path: string): Promise<CompactResult> {
    return compact(checkPath(path));
  }

  /**
   * Passes every entity of a model in this handle's namespace through `migration`, in batches, and returns how many.
   * One that comes out the same is not written.
   * Concurrent writes are not lost. If it is interrupted, run it again, so make `migration` safe to repeat.
   */
  migrate<T extends Model>(
    model: ModelClass<T>,
    migration: Migration<T>,
    options: MigrateOptions = {},
  ): Promise<number> {
    const scope = scopeOf(this).current;
    return scope.runWriting(
      "migrate",
      async () => {
        checkFunction("migrate's second argument", migration);
        scope.database.store.checkWritable();
        return migrate(scope, model, migration, options);
      },
      model,
    );
  }

  /** Lists the indexes that models have declared, now or earlier. */
  indexes(): Promise<IndexInfo[]> {
    return this.#onStore("indexes", indexesWithProgress);
  }

  /**
   * Returns a view in which every entity is an `Entity` with its stored names, hidden properties included. No hook or
   * check of a model runs, and no query is refused for want of an index. Indexes, unique values and references stay
   * right.
   */
  withoutModels(): Datastore {
    return new Datastore(scopeOf(this).withoutModels());
  }

  /** Erases an index that the models no longer declare. `indexes()` gives the names. */
  dropIndex(name: string): Promise<void> {
    return this.#onStore("dropIndex", async (store) => {
      const { declarations } = scopeOf(this).registry;
      if (declarations.some((declaration) => declaredNames(declaration).has(name))) {
        throw new DatastoreError(
          "INVALID_ARGUMENT",
          `A model still declares ${name}, so it would be built again. Change the model first.`,
        );
      }
      await dropIndex(
        store,
        String(name),
        new Map(declarations.map(({ kind, excluded }) => [kind, excluded])),
      );
    });
  }

  /**
   * Replays the changes to one model's entities, and then follows them, with no gap or repeat.
   *
   * @example
   * for await (const change of db.changes({ kind: Post, after: lastHandled })) console.log(change.type, change.key);
   */
  changes<T extends Model>(
    options: ChangesOptions & { readonly kind: ModelClass<T> },
  ): AsyncGenerator<Change<T>, void>;
  /** Replays the change log, and then follows it, with no gap or repeat. The option `changes` of `open` turns it on. */
  changes(options?: ChangesOptions): AsyncGenerator<Change, void>;
  changes(options: ChangesOptions = {}): AsyncGenerator<Change, void> {
    return changes(scopeOf(this), options);
  }

  /** Follows the changes to one model's entities as `changes` does, but a whole commit at a time. */
  commits<T extends Model>(
    options: ChangesOptions & { readonly kind: ModelClass<T> },
  ): AsyncGenerator<ChangeSet<T>, void>;
  /**
   * Follows the change log as `changes` does, but a whole commit at a time, so that a follower never shows half of a
   * transaction.
   */
  commits(options?: ChangesOptions): AsyncGenerator<ChangeSet, void>;
  commits(options: ChangesOptions = {}): AsyncGenerator<ChangeSet, void> {
    return commits(scopeOf(this), options);
  }

  /**
   * Yields what `read` returns, now and again after any commit or expiry that changes what it read, in any process.
   * A slow consumer gets the latest result, never a queue.
   *
   * @example
   * for await (const open of db.watch((db) => db.query(Issue).where("status", "=", "open").count())) show(open);
   */
  watch<T>(read: Read<T>, options: WatchOptions = {}): AsyncGenerator<T, void> {
    return watch(scopeOf(this), read, options);
  }

  /**
   * Takes a named lock. It waits until nobody else, in any process, holds the name in this handle's namespace.
   *
   * @example
   * await using lock = await db.lock("nightly-report");
   * await db.transaction((tx) => writeReport(tx), { lock });
   */
  lock(name: string, options: LockOptions = {}): Promise<Lock> {
    return Lock.take(scopeOf(this), name, options);
  }

  /** Takes a named lock if it is free, and otherwise returns `undefined` without waiting. */
  tryLock(name: string, options: LockOptions = {}): Promise<Lock | undefined> {
    return Lock.tryTake(scopeOf(this), name, options);
  }

  /** Returns the offset of the latest change, or 0. Following from it gives what happens from now on. */
  lastChangeOffset(): Promise<number> {
    return this.#onStore("lastChangeOffset", (store) => lastOffset(store.connection));
  }

  /** Erases expired entities and trims the change log, as the background sweep does. */
  sweep(): Promise<SweepResult> {
    return sweep(scopeOf(this));
  }

  /**
   * Verifies every record and index row, while writes go on. With `repair`, index rows are rebuilt from the records.
   */
  check(options: { readonly repair?: boolean } = {}): Promise<CheckReport> {
    return this.#onStore("check", async (store) => {
      checkOptions("check", options, ["repair"]);
      return check(store, options.repair === true);
    });
  }

  /** Returns counts and sizes for the whole database. It reads every row. */
  stats(): Promise<DatastoreStats> {
    return this.#onStore("stats", collectStats);
  }

  /** Writes a consistent, compact copy to a new directory, while writes go on. Open that as `path` to restore. */
  backup(path: string, options: CopyOptions = {}): Promise<{ entities: number }> {
    return this.#onStore("backup", async (store) => {
      checkOptions("backup", options, ["onProgress"]);
      return { entities: await backUp(store, checkPath(path), options.onProgress) };
    });
  }

  /** Copies the whole database, as of one moment, to an empty place on any engine. */
  copyTo(
    target: Pick<DatastoreOptions, "path" | "engine">,
    options: CopyOptions = {},
  ): Promise<{ entities: number }> {
    return this.#onStore("copyTo", async (store) => {
      if (typeof (target as Partial<Engine> | undefined)?.open === "function")
        throw new DatastoreError("INVALID_ARGUMENT", "Pass an engine to copyTo as { engine }.");
      checkOptions("copyTo's target", target, ["path", "engine"]);
      checkOptions("copyTo", options, ["onProgress"]);
      return { entities: await copyStore(store, engineFor(target), options.onProgress) };
    });
  }

  /** Returns the cache's counts since the database was opened, by row looked up. All are zero with no cache. */
  cacheStats(): CacheStats {
    return scopeOf(this).database.cache?.stats ?? { hits: 0, misses: 0, errors: 0 };
  }

  /** Waits for the operations in flight, and closes the database for every view of it. */
  close(): Promise<void> {
    return scopeOf(this).database.store.close();
  }

  /** Closes the database at the end of an `await using` block. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #onStore<T>(operation: string, work: (store: Store) => Promise<T>): Promise<T> {
    const scope = scopeOf(this);
    const { store, enclosing } = scope.database;
    return scope.run(operation, async () => {
      if (enclosing.current?.placement.watching)
        throw invalidArgument(`A watch follows reads of entities, so ${operation} cannot be called in one.`);
      return work(store);
    });
  }
}
