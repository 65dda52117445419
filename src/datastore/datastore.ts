/// <reference lib="esnext.disposable" preserve="true" />
import { checkFunction } from "../arguments.js";
import { cacheSettings, type CacheStats } from "../cache/cache-options.js";
import { CacheThrough } from "../cache/cache-through.js";
import { DatastoreError } from "../errors.js";
import { checkPartition } from "../key/key.js";
import type { Model, ModelClass } from "../model/model.js";
import { Registry } from "../model/registry.js";
import { declaredNames, declareKinds } from "../store/declare-kinds.js";
import { allIndexes, dropIndex } from "../store/drop-index.js";
import type { IndexInfo } from "../store/index-list.js";
import { Store } from "../store/store.js";
import { Handle, scopeOf } from "./handle.js";
import { migrate, type Migration } from "./migrate.js";
import { checkOpenOptions, engineFor, timeSource, type DatastoreOptions } from "./open-options.js";
import { Scope } from "./scope.js";

/** An open database, or a namespace's view of one. */
export class Datastore extends Handle implements AsyncDisposable {
  /** Opens or creates a database, and builds any index that the models have gained. */
  static async open(options: DatastoreOptions): Promise<Datastore> {
    checkOpenOptions(options);
    const registry = new Registry(options.models ?? []);
    const { app } = checkPartition({ app: options.app });
    const settings = options.cache ? cacheSettings(options.cache) : undefined;
    let cache: CacheThrough | undefined;
    const store = await Store.open({
      engine: engineFor(options),
      readOnly: options.readOnly,
      now: timeSource(options.clock),
      cache: settings && ((connection, id) => (cache = new CacheThrough(connection, id, settings))),
    });
    try {
      await declareKinds(store, registry.declarations, options.onIndexProgress);
    } catch (error) {
      await store.close();
      throw error;
    }
    return new Datastore(new Scope({ store, registry, app, strict: options.strict ?? false, cache }));
  }

  /**
   * Rewrites every entity of a model in this handle's namespace, in batches, and returns how many.
   * Concurrent writes are not lost. If it is interrupted, run it again, so make `migration` safe to repeat.
   */
  migrate<T extends Model>(model: ModelClass<T>, migration: Migration<T>): Promise<number> {
    const scope = scopeOf(this);
    return scope.run("migrate", async () => {
      checkFunction("migrate's second argument", migration);
      scope.database.store.checkWritable();
      return migrate(scope, model, migration);
    });
  }

  /** The indexes that models have declared, now or earlier. */
  indexes(): Promise<IndexInfo[]> {
    return this.#onStore("indexes", async (store) => allIndexes(await store.catalogIn(store.connection)));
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

  /** Counts since the database was opened, by row looked up. All zero with no cache. */
  cacheStats(): CacheStats {
    return scopeOf(this).database.cache?.stats ?? { hits: 0, misses: 0, errors: 0 };
  }

  /** Waits for the operations in flight, and closes the database for every view of it. */
  close(): Promise<void> {
    return scopeOf(this).database.store.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #onStore<T>(operation: string, work: (store: Store) => Promise<T>): Promise<T> {
    const scope = scopeOf(this);
    return scope.run(operation, () => work(scope.database.store));
  }
}
