import { Id, Key, Kind, memory, Model, Property, type Datastore, type Engine } from "ancestore";
import Keyv from "keyv";
import { describe, expect, test } from "vitest";
import { onEachEngine, open } from "../support/engines.js";
import { Card } from "./models.js";

@Kind({ cache: false })
class Secret extends Model {
  @Id() name!: string;
}

@Kind({ cache: { ttl: 5000 } })
class Rate extends Model {
  @Id() name!: string;
  @Property() value?: bigint;
  @Property() at?: Date;
  @Property({ index: false }) raw?: Uint8Array;
}

const models = [Card, Secret, Rate];

/** A Keyv whose store runs `before` ahead of each call. */
function hooked(before: (call: string, key: string, ttl?: number) => unknown = () => {}) {
  const map = new Map<string, string>();
  const store = new Keyv({
    store: {
      get: async (key: string) => (await before("get", key), map.get(key)),
      set: async (key: string, value: string, ttl?: number) => (
        await before("set", key, ttl),
        map.set(key, value)
      ),
      delete: async (key: string) => (await before("delete", key), map.delete(key)),
      clear: async () => map.clear(),
    },
  });
  return { store, map };
}

/** An engine that runs `after` once each get has read its rows. */
function watched(after: (keys: readonly string[]) => unknown): Engine {
  const inner = memory();
  return {
    async open(options) {
      const connection = await inner.open(options);
      return { ...connection, get: (keys) => connection.get(keys).finally(() => after(keys)) };
    },
  };
}

function gate() {
  const [reached, opened] = [0, 1].map(() => {
    let resolve!: () => void;
    return { promise: new Promise<void>((done) => (resolve = done)), resolve };
  });
  return { reached: reached.promise, open: opened.resolve, wait: () => (reached.resolve(), opened.promise) };
}

const WRITES: Record<string, [(db: Datastore, key: Key<Card>) => Promise<unknown>, number | undefined]> = {
  put: [(db, key) => db.put(Card.of({ key, points: 2 })), 2],
  update: [(db, key) => db.update(Card.of({ key, points: 2 })), 2],
  putAll: [(db, key) => db.putAll([Card.of({ key, points: 2 }), Card.of({ id: 77 })]), 2],
  modify: [(db, key) => db.modify(key, (card) => card.points++), 2],
  "a transaction": [(db, key) => db.transaction((tx) => tx.put(Card.of({ key, points: 2 }))), 2],
  migrate: [(db) => db.migrate(Card, (card) => card.points++), 2],
  delete: [(db, key) => db.delete(key), undefined],
  deleteAll: [(db, key) => db.deleteAll([key]), undefined],
  "a query's deleteAll": [(db) => db.query(Card).deleteAll(), undefined],
  deleteTree: [(db, key) => db.deleteTree(key.root), undefined],
};

onEachEngine((engine) => {
  test.each(Object.keys(WRITES))("a get after %s sees the write", async (name) => {
    const [write, points] = WRITES[name];
    const db = await engine.open({ models, cache: true });
    const { key } = await db.create(Card.of({ parent: Key.of("Deck", 1), points: 1 }));
    await db.get(key);
    expect((await db.get(key))?.points).toBe(1);
    expect(db.cacheStats()).toEqual({ hits: 1, misses: 1, errors: 0 });
    await write(db, key);
    expect((await db.get(key))?.points).toBe(points);
  });

  test("absence is cached, and ends with a create", async () => {
    const db = await engine.open({ models, cache: true });
    expect([await db.has(Card.key(1)), await db.has(Card.key(1))]).toEqual([false, false]);
    expect(db.cacheStats().hits).toBe(1);
    await db.create(Card.of());
    expect(await db.has(Card.key(1))).toBe(true);
  });

  test("getAll keeps order, gaps and repeats, cold and warm, and shares no instance", async () => {
    const db = await engine.open({ models, cache: true });
    const [a, b, secret] = await db.createAll([
      Card.of({ tags: ["a"] }),
      Card.of(),
      Secret.of({ name: "s" }),
    ]);
    for (let round = 0; round < 2; round++) {
      const found = await db.getAll([b.key, Card.key(99), secret.key, a.key, a.key, Secret.key("none")]);
      expect(found).toEqual([b, undefined, secret, a, a, undefined]);
      found[3]!.tags.push("changed");
      expect(found[4]!.tags).toEqual(["a"]);
    }
    expect(db.cacheStats()).toMatchObject({ hits: 4, misses: 4 });
  });

  test.each([true, false])(
    "a cache id finds its entity until the field changes (cache: %s)",
    async (cache) => {
      const db = await engine.open({ models, cache });
      const card = await db.create(Card.of({ owner: "ada", points: 3 }));
      for (let round = 0; round < 2; round++) expect(await db.load(Card.of({ owner: "ada" }))).toEqual(card);
      expect(db.cacheStats().hits).toBe(cache ? 2 : 0);
      await expect(db.load(Card.of({ owner: "bob" }))).rejects.toMatchObject({ code: "NOT_FOUND" });
      await expect(db.create(Card.of({ owner: "ada" }))).rejects.toMatchObject({ code: "UNIQUE_VIOLATION" });

      await db.modify(card.key, (stored) => (stored.owner = "bob"));
      await expect(db.load(Card.of({ owner: "ada" }))).rejects.toMatchObject({ code: "NOT_FOUND" });
      expect((await db.load(Card.of({ owner: "bob" }))).key).toEqual(card.key);
      await expect(db.namespace("other").load(Card.of({ owner: "bob" }))).rejects.toMatchObject({
        code: "NOT_FOUND",
      });
    },
  );
});

test("bigints, dates and bytes come out of a serializing Keyv unchanged", async () => {
  const db = await open({ models, cache: { store: new Keyv() } });
  const rate = await db.put(
    Rate.of({ name: "eur", value: 2n ** 62n, at: new Date(-1), raw: Uint8Array.of(0, 255) }),
  );
  await db.get(rate.key);
  expect(await db.get(rate.key)).toEqual(rate);
  expect(db.cacheStats().hits).toBe(1);
});

test("databases and namespaces that share a cache do not share entries", async () => {
  const store = new Keyv();
  const [one, two] = [await open({ models, cache: { store } }), await open({ models, cache: { store } })];
  const handles = [one, two, one.namespace("acme")];
  for (const [points, db] of handles.entries()) await db.put(Card.of({ id: 1, points }));
  for (let round = 0; round < 2; round++) {
    for (const [points, db] of handles.entries()) expect((await db.get(Card.key(1)))?.points).toBe(points);
  }
});

test("two handles with cache: true on one database see each other's writes", async () => {
  const engine = memory();
  const [one, two] = [
    await open({ engine, models, cache: true }),
    await open({ engine, models, cache: true }),
  ];
  await one.get(Card.key(1));
  await two.put(Card.of({ id: 1 }));
  expect(await one.has(Card.key(1))).toBe(true);
});

test("the in-process cache forgets the entries used least recently", async () => {
  const db = await open({ models, cache: true });
  const raw = new Uint8Array(3_000_000);
  const rates = await db.putAll(Array.from({ length: 20 }, (_, i) => Rate.of({ name: `r${i}`, raw })));
  for (const { key } of rates) await db.has(key);
  await db.has(rates[19].key);
  await db.has(rates[0].key);
  expect(db.cacheStats()).toMatchObject({ hits: 1, misses: 21 });
});

test("a lifetime comes from the call, else the model, else the database, and false bypasses the cache", async () => {
  let ttls: unknown[] = [];
  const db = await open({
    models,
    cache: { store: hooked((_, __, ttl) => ttls.push(ttl)).store, ttl: 9000 },
  });
  const lifetimesOf = async (read: () => Promise<unknown>) => ((ttls = []), await read(), [...new Set(ttls)]);
  expect(await lifetimesOf(() => db.get(Card.key(1)))).toEqual([undefined, 9000]);
  expect(await lifetimesOf(() => db.get(Rate.key("a")))).toEqual([undefined, 5000]);
  expect(await lifetimesOf(() => db.get(Rate.key("b"), { cache: { ttl: 70 } }))).toEqual([undefined, 70]);
  expect(await lifetimesOf(() => db.get(Secret.key("a")))).toEqual([]);
  expect(await lifetimesOf(() => db.get(Card.key(1), { cache: false }))).toEqual([]);
  expect(await lifetimesOf(() => db.transaction((tx) => tx.get(Card.key(1))))).toEqual([]);
});

test("a reader that fills the cache after a write has resolved leaves nothing stale", async () => {
  const pause = gate();
  const db = await open({
    models,
    cache: hookedOnce((call, key) => call === "set" && key.includes(":v:"), pause.wait),
  });
  await db.put(Card.of({ id: 1, points: 1 }));
  const slow = db.get(Card.key(1));
  await pause.reached;
  await db.put(Card.of({ id: 1, points: 2 }));
  pause.open();
  expect((await slow)?.points).toBe(1);
  expect((await db.get(Card.key(1)))?.points).toBe(2);
});

function hookedOnce(matches: (call: string, key: string) => boolean, action: () => unknown) {
  let done = false;
  return { store: hooked((call, key) => !done && matches(call, key) && ((done = true), action())).store };
}

test("concurrent misses share one read of the engine", async () => {
  let reads = 0;
  const db = await open({ engine: watched(() => reads++), models, cache: true });
  await db.put(Card.of({ id: 1 }));
  reads = 0;
  const cards = await Promise.all(Array.from({ length: 50 }, () => db.get(Card.key(1))));
  expect(reads).toBe(1);
  expect(new Set(cards).size).toBe(50);
});

test("a miss does not share a read that began before a resolved write", async () => {
  const pause = gate();
  let armed = false;
  const db = await open({
    engine: watched(() => armed && ((armed = false), pause.wait())),
    models,
    cache: true,
  });
  await db.put(Card.of({ id: 1, points: 1 }));
  armed = true;
  const slow = db.get(Card.key(1));
  await pause.reached;
  await db.put(Card.of({ id: 1, points: 2 }));
  expect((await db.get(Card.key(1)))?.points).toBe(2);
  pause.open();
  await slow;
});

describe("when the cache fails", () => {
  const FAULTS = {
    throws: () => Promise.reject(new Error("connection refused")),
    hangs: () => new Promise(() => {}),
  };

  test.each(["throws", "hangs"] as const)(
    "and %s, reads use the engine and writes store nothing",
    async (fault) => {
      let down = false;
      const errors: Error[] = [];
      const { store } = hooked(() => down && FAULTS[fault]());
      const db = await open({
        models,
        cache: { store, timeout: 200, onError: (error) => errors.push(error) },
      });
      await db.put(Card.of({ id: 1, points: 1 }));
      down = true;
      const card = Card.of({ points: 2 });
      await expect(db.create(card)).rejects.toMatchObject({ code: "CACHE_UNAVAILABLE" });
      expect(card.hasKey).toBe(false);
      expect((await db.get(Card.key(1)))?.points).toBe(1);
      expect(await db.query(Card).count()).toBe(1);
      expect(errors[0].message).toMatch(fault === "throws" ? /connection refused/ : /within 200 ms/);
      expect(db.cacheStats().errors).toBe(errors.length);
    },
  );

  test("writeWhenDown lets a write through", async () => {
    const db = await open({ models, cache: { store: hooked(FAULTS.throws).store, writeWhenDown: true } });
    await db.put(Card.of({ id: 1, points: 2 }));
    expect((await db.get(Card.key(1)))?.points).toBe(2);
  });

  test("only in its deletes, writes still resolve and are seen", async () => {
    const db = await open({
      models,
      cache: { store: hooked((call) => call === "delete" && FAULTS.throws()).store },
    });
    for (const points of [1, 2]) {
      await db.put(Card.of({ id: 1, points }));
      expect((await db.get(Card.key(1)))?.points).toBe(points);
    }
  });

  test("between the lock and the release, the error says that the write is stored", async () => {
    let calls = 0;
    const db = await open({ models, cache: { store: hooked(() => calls++ > 0 && FAULTS.throws()).store } });
    await expect(db.put(Card.of({ id: 1 }))).rejects.toMatchObject({ code: "CACHE_NOT_CLEARED" });
    expect(await db.has(Card.key(1))).toBe(true);
  });

  test.each(["{not json", '{"value":"text"}', '{"value":{"a":1}}'])(
    "by holding %s, reads mend it",
    async (garbage) => {
      const { store, map } = hooked();
      const db = await open({ models, cache: { store } });
      const card = await db.put(Card.of({ id: 1, points: 1 }));
      await db.get(card.key);
      for (const key of map.keys()) map.set(key, garbage);
      expect([await db.get(card.key), await db.get(card.key)]).toEqual([card, card]);
      expect(db.cacheStats()).toEqual({ hits: 1, misses: 2, errors: 1 });
    },
  );

  test("an error callback that throws fails no read", async () => {
    const onError = () => {
      throw new Error("the logger is broken");
    };
    const db = await open({ models, cache: { store: hooked(FAULTS.throws).store, onError } });
    expect(await db.get(Card.key(1))).toBeUndefined();
  });
});

test.each([
  { store: {} },
  { store: new Map() },
  { ttl: 0 },
  { ttl: Infinity },
  { lifetime: 5 },
  new Keyv(),
  "yes",
])("a wrong cache option is refused at open (%#)", async (cache) => {
  await expect(open({ cache: cache as never })).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
});
