import { randomUUID } from "node:crypto";
import { checkOptions } from "../arguments.js";
import { CATALOG_ROW } from "../codec/row-keys.js";
import { Datastore, type DatastoreOptions } from "../datastore/datastore.js";
import { openDatabase } from "../datastore/open/open.js";
import { scopeOf } from "../datastore/reads/lookups.js";
import { Scope, type Database } from "../datastore/scope.js";
import { MemoryEngine } from "../engine/memory/index.js";
import { SortedMap } from "../engine/memory/sorted-map.js";
import { Catalog } from "../store/catalog/catalog.js";
import { TestClock } from "./clock.js";
import type { Faults } from "./faults.js";
import { withFaults } from "./faulty-engine.js";
import { sequencesOf } from "./fixtures/sequences.js";

/** The options of `Datastore.open` that suit a test database, and the time at which it starts. */
export interface TestDatastoreOptions extends Pick<
  DatastoreOptions,
  "models" | "app" | "cache" | "strict" | "strictModels" | "outerHandle" | "onError" | "changes"
> {
  /** Where the clock starts. The default is the start of 2020, UTC. */
  readonly now?: Date | number;
}

/** What the views of one test database share. */
interface Rig {
  readonly options: Omit<TestDatastoreOptions, "now">;
  readonly start: Date;
  readonly engine: MemoryEngine;
  readonly clock: TestClock;
  readonly faults: Faults;
}

const rigs = new WeakMap<Database, Rig>();

/**
 * Opens an empty database in memory, with a clock that stands still and no background work.
 *
 * @example
 * await using db = await openTestDatastore({ models: [Post], strictModels: true });
 * db.clock.advance(60_000);
 */
export async function openTestDatastore(options: TestDatastoreOptions = {}): Promise<TestDatastore> {
  checkOptions("openTestDatastore", options, [
    "models",
    "app",
    "cache",
    "strict",
    "strictModels",
    "outerHandle",
    "onError",
    "changes",
    "now",
  ]);
  const { now, ...rest } = options;
  const clock = new TestClock(now);
  const engine = new MemoryEngine();
  return TestDatastore.over(await openRig({ options: rest, start: clock.now(), engine, clock }));
}

/** A `Datastore` for one test. A namespace's view shares the clock and the faults, and resets the whole database. */
export class TestDatastore extends Datastore {
  /** @internal */
  static over(scope: Scope): TestDatastore {
    return new TestDatastore(scope);
  }

  /** The time that timestamps, expiry and the change log go by. */
  get clock(): TestClock {
    return this.#rig.clock;
  }

  /** Makes this database's engine fail or wait. */
  get faults(): Faults {
    return this.#rig.faults;
  }

  /**
   * Makes an independent copy of the database as it is now, at a cost that does not depend on how much it holds.
   * It starts at the same time, with a cold cache and no faults.
   */
  fork(): Promise<TestDatastore> {
    const scope = scopeOf(this);
    return scope.run("fork", async () => {
      const { options, start, engine, clock } = this.#rig;
      const counts = [...sequencesOf(scope.database)];
      const { database } = await openRig({
        options,
        start,
        engine: new MemoryEngine(engine.rows.with(CATALOG_ROW, catalogWithNewId(engine))),
        clock: new TestClock(clock.now()),
      });
      for (const [factory, count] of counts) sequencesOf(database).set(factory, count);
      return new TestDatastore(new Scope(database, { namespace: scope.namespace }));
    });
  }

  /**
   * Empties the database and keeps its indexes. Ids, factories' sequences, the change log, the cache, the clock and
   * the faults start over. Await other operations first: a write that is under way lands after the reset.
   */
  reset(): Promise<void> {
    const scope = scopeOf(this);
    return scope.run("reset", async () => {
      const { start, engine, clock, faults } = this.#rig;
      const { store } = scope.database;
      faults.clear();
      clock.set(start);
      sequencesOf(scope.database).clear();
      engine.rows = SortedMap.empty<Uint8Array>().with(CATALOG_ROW, catalogWithNewId(engine));
      store.ids.forgetLeases();
      await store.catalogIn(store.connection);
    });
  }

  /** Closes the database. It clears the faults first, so that a delay which a failed test left cannot hold it up. */
  override close(): Promise<void> {
    this.faults.clear();
    return super.close();
  }

  get #rig(): Rig {
    return rigs.get(scopeOf(this).database)!;
  }
}

async function openRig(rig: Omit<Rig, "faults">): Promise<Scope> {
  const faults = withFaults(rig.engine);
  const scope = await openDatabase(
    { ...rig.options, engine: faults, clock: rig.clock, sweepEvery: false },
    (opened) => opened,
  );
  rigs.set(scope.database, { ...rig, faults });
  return scope;
}

/** The id is part of every cache key, so a new one leaves all entries behind, even in a cache that is shared. */
function catalogWithNewId({ rows }: MemoryEngine): Uint8Array | undefined {
  return Catalog.of({ ...Catalog.decode(rows.get(CATALOG_ROW)).data, id: randomUUID() }).write.value;
}
