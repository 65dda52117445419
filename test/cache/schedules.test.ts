import { setImmediate } from "node:timers/promises";
import { Datastore, memory, type Engine } from "ancestore";
import Keyv from "keyv";
import { expect, test } from "vitest";
import { seeded } from "../support/random.js";
import { Card } from "./models.js";

/** Holds every call to the cache and the engine, both before and after it takes effect, and lets them go at random. */
function scheduler(random: () => number) {
  const waiting: (() => void)[] = [];
  let holding = false;
  const pause = () => holding && new Promise<void>((resolve) => waiting.push(resolve));
  return {
    async around<T>(call: () => T): Promise<T> {
      await pause();
      const result = await call();
      await pause();
      return result;
    },
    async run(work: () => Promise<unknown>) {
      holding = true;
      const done = work().finally(() => (holding = false));
      done.catch(() => {});
      while (holding || waiting.length > 0) {
        await setImmediate();
        // Favouring the newest leaves some calls behind for a long time.
        waiting.splice(Math.floor(Math.sqrt(random()) * waiting.length), 1)[0]?.();
      }
      await done;
    },
  };
}

async function explore(seed: number) {
  const random = seeded(seed);
  const { around, run } = scheduler(random);
  const entries = new Map<string, string>();
  const unreliable = <T>(call: () => T) =>
    around(() => {
      if (random() < 0.05) entries.delete([...entries.keys()][Math.floor(random() * entries.size)]);
      if (random() < 0.03) throw new Error("lost on the way there");
      const result = call();
      if (random() < 0.03) throw new Error("lost on the way back");
      return result;
    });
  const store = new Keyv({
    store: {
      get: (key: string) => unreliable(() => entries.get(key)),
      set: (key: string, value: string) => unreliable(() => entries.set(key, value)),
      delete: (key: string) => unreliable(() => entries.delete(key)),
      clear: async () => entries.clear(),
    },
  });
  const inner = memory();
  const engine: Engine = {
    async open(options) {
      const connection = await inner.open(options);
      return {
        ...connection,
        get: (keys) => around(() => connection.get(keys)),
        commit: (commit) => around(() => connection.commit(commit)),
      };
    },
  };
  const options = { engine, models: [Card], cache: { store, timeout: 60_000 } };
  await using one = await Datastore.open(options);
  await using two = await Datastore.open(options);
  await using uncached = await Datastore.open({ engine: inner, models: [Card] });
  const { key } = await uncached.create(Card.of({ owner: "ada" }));

  let resolved = 0;
  let increments = 0;
  let writing = 2;
  const write = async (db: Datastore) => {
    for (let i = 0; i < 3; i++) {
      try {
        const { points } = await db.modify(key, (card) => card.points++);
        resolved = Math.max(resolved, points);
        increments++;
      } catch (error) {
        expect(error).toMatchObject({ code: "CACHE_UNAVAILABLE" });
      }
    }
    writing--;
  };
  const read = async (db: Datastore, byOwner: boolean) => {
    for (let after = 0; after < 3; after += writing === 0 ? 1 : 0) {
      const least = resolved;
      const card = byOwner ? await db.load(Card.of({ owner: "ada" })) : await db.get(key);
      expect(card?.points, `seed ${seed}`).toBeGreaterThanOrEqual(least);
    }
  };
  await run(() =>
    Promise.all([
      write(one),
      write(two),
      read(one, false),
      read(one, false),
      read(two, false),
      read(two, true),
    ]),
  );
  expect((await uncached.get(key))?.points).toBe(increments);
  return one.cacheStats();
}

test("under delays, reordering, evictions and failures, no read is older than a resolved write", async () => {
  const totals = { hits: 0, errors: 0 };
  for (let seed = 0; seed < 150; seed++) {
    const { hits, errors } = await explore(seed);
    totals.hits += hits;
    totals.errors += errors;
  }
  expect(totals.hits).toBeGreaterThan(100);
  expect(totals.errors).toBeGreaterThan(100);
});
