import { or, type BoundQuery, type DatastoreOptions, type Handle } from "ancestore";
import { expect, test } from "vitest";
import { TABLE } from "../../../src/codec/row-keys.js";
import { runChild } from "../../support/child.js";
import { onEachEngine, open, temporaryDirectory } from "../../support/engines.js";
import { flipped, tap } from "../upkeep/rows.js";
import { EndlessLease, keyOf, Lease, lease, OWNER } from "./models.js";

/** One for each sort of plan. Each matches every lease. */
function plans(db: Handle): BoundQuery<Lease>[] {
  const all = db.query(Lease);
  return [
    all,
    all.orderBy("key", "desc"),
    all.ancestor(OWNER),
    all.parent(OWNER),
    all.where("key", "in", [keyOf("gone"), keyOf("kept")]),
    all.where("group", "=", "g"),
    all.where("size", ">", 0),
    all.where("size", "!=", 0),
    all.where("token", "in", ["gone", "kept"]),
    all.where("group", "=", "g").where("tags", "=", "x"),
    all.where(or(["size", "=", 1], ["tags", "=", "y"])),
    all.where("group", "=", "g").orderBy("size", "desc"),
    all.ancestor(OWNER).orderBy("size"),
    all.orderBy("tags").orderBy("token"),
  ];
}

async function expectOnlyKept(db: Handle): Promise<void> {
  expect(await db.get(keyOf("gone"))).toBeUndefined();
  expect((await db.getAll([keyOf("gone"), keyOf("kept")])).map((found) => found?.name)).toEqual([
    undefined,
    "kept",
  ]);
  expect(await db.has(keyOf("gone"))).toBe(false);
  expect(await db.getBy(Lease, "token", "gone")).toBeUndefined();
  for (const attempt of [
    () => db.load(lease("gone")),
    () => db.update(lease("gone")),
    () => db.modify(keyOf("gone"), () => {}),
  ])
    await expect(attempt()).rejects.toMatchObject({ code: "NOT_FOUND" });
  expect(await db.query().ancestor(OWNER).keys()).toEqual([keyOf("kept")]);
  for (const query of plans(db)) {
    const { text } = await query.explain();
    expect(await query.all(), text).toMatchObject([{ name: "kept" }]);
    expect(await query.keys(), text).toEqual([keyOf("kept")]);
    expect(await query.select("size").all(), text).toMatchObject([{ size: 5 }]);
    expect(await query.page({ limit: 1 }), text).toMatchObject({ items: [{ name: "kept" }], hasMore: false });
    expect(await query.offset(1).all(), text).toEqual([]);
    const totals = [
      query.count(),
      query.sum("size"),
      query.avg("size"),
      query.min("size"),
      query.max("size"),
    ];
    expect(await Promise.all(totals), text).toEqual([1, 5, 5, 5, 5]);
  }
}

onEachEngine((engine) => {
  async function start(options: DatastoreOptions = {}) {
    const clock = { time: 0, now: () => clock.time };
    const raw = tap(await engine.locate());
    const reopen = (more: DatastoreOptions) =>
      open({ engine: raw.engine, clock, sweepEvery: false, ...more });
    return { clock, raw, reopen, db: await reopen({ models: [Lease], ...options }) };
  }

  test.each([false, true])(
    "from the moment it expires, no read finds an entity (cache: %s)",
    async (cache) => {
      const { db, clock } = await start({ cache });
      await db.putAll([lease("gone", 1000), lease("kept", 1001, 5)]);
      clock.time = 999;
      for (let i = 0; i < 3; i++)
        expect(await db.get(keyOf("gone"))).toEqual(await db.getBy(Lease, "token", "gone"));
      expect(db.cacheStats().hits > 0).toBe(cache);
      for (const query of plans(db)) expect(await query.count()).toBe(2);

      clock.time = 1000;
      await expectOnlyKept(db);
      await db.transaction(expectOnlyKept);
      expect((await db.stats()).kinds).toMatchObject([{ entities: 2 }]);
    },
  );

  test("a transaction does not see what it wrote already expired", async () => {
    const { db } = await start();
    await db.transaction(async (tx) => {
      await tx.putAll([lease("gone", -5), lease("kept", undefined, 5)]);
      await expectOnlyKept(tx);
    });
    expect(await db.sweep()).toEqual({ entities: 1, changes: 0 });
  });

  test("an expired entity's unique value is free, and sweeping it spares the new holder's claim", async () => {
    const { db, clock } = await start();
    await db.putAll([lease("a", 10), lease("b", 10)]);
    const heir = (name: string, token: string) => Object.assign(lease(name), { token });
    await expect(db.create(heir("c", "a"))).rejects.toMatchObject({ code: "UNIQUE_VIOLATION" });
    clock.time = 10;
    await db.create(heir("c", "a"));
    await db.transaction((tx) => tx.create(heir("d", "b")));
    await expect(db.create(lease("a"))).rejects.toMatchObject({ code: "UNIQUE_VIOLATION" });
    expect((await db.check()).problems).toEqual([]);

    expect((await db.sweep()).entities).toBe(2);
    expect((await db.getBy(Lease, "token", "a"))?.name).toBe("c");
    await expect(db.create(heir("e", "b"))).rejects.toMatchObject({ code: "UNIQUE_VIOLATION" });
    expect((await db.check()).problems).toEqual([]);
  });

  test("create takes an expired key, and leaves nothing of the old entity", async () => {
    const { db, clock } = await start();
    await db.create(lease("a", 10, 1));
    clock.time = 10;
    await db.create(lease("a", undefined, 2));
    expect((await db.sweep()).entities).toBe(0);
    expect(await db.query(Lease).where("size", ">", 0).sum("size")).toBe(2);
    expect((await db.check()).problems).toEqual([]);
  });

  test("an expiry can be extended, cleared and brought forward", async () => {
    const { db, clock } = await start();
    await db.putAll([lease("extended", 10), lease("cleared", 10), lease("hastened", 99)]);
    await db.putAll([lease("extended", 30), lease("cleared"), lease("hastened", 10)]);
    const names = async () => (await db.query(Lease).where("group", "=", "g").keys()).map(({ id }) => id);
    clock.time = 20;
    expect(await names()).toEqual(["cleared", "extended"]);
    expect((await db.sweep()).entities).toBe(1);
    for (const token of ["cleared", "extended"])
      await expect(db.put(Object.assign(lease("z"), { token }))).rejects.toMatchObject({
        code: "UNIQUE_VIOLATION",
      });
    clock.time = 1e12;
    expect(await names()).toEqual(["cleared"]);
    expect((await db.check()).problems).toEqual([]);
  });

  test("adding an expiry to a kind applies it to the entities already stored", async () => {
    const { db: old, clock, reopen } = await start({ models: [EndlessLease] });
    await old.putAll(
      [10, 30].map((at) => EndlessLease.of({ name: `${at}`, token: `${at}`, until: new Date(at) })),
    );
    await old.close();
    clock.time = 20;
    const db = await reopen({ models: [Lease] });
    expect(await db.query(Lease).where("token", ">", "").all()).toMatchObject([{ name: "30" }]);
    await db.create(lease("10"));
    expect((await db.check()).problems).toEqual([]);
    clock.time = 30;
    expect((await db.sweep()).entities).toBe(2);
  });

  test("an expiry outlives its declaration until it is dropped, which revives nothing", async () => {
    const { db: first, clock, reopen } = await start();
    await first.putAll([lease("past", 10), lease("future", 30)]);
    await expect(first.dropIndex("Lease(expiry: until)")).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
    await first.close();
    clock.time = 20;
    const db = await reopen({ models: [EndlessLease] });
    await db.put(EndlessLease.of({ name: "late", until: new Date(15) }));
    expect(await db.query(EndlessLease).count()).toBe(1);

    await db.dropIndex("Lease(expiry: until)");
    clock.time = 40;
    expect(await db.query(EndlessLease).where("token", ">", "").all()).toMatchObject([{ name: "future" }]);
    expect(await db.query(EndlessLease).count()).toBe(1);
    expect((await db.sweep()).entities).toBe(2);
    expect(await db.check()).toMatchObject({ ok: true, entities: 1 });
  });

  test("the sweep reads only what is due, and erases all its rows in every namespace", async () => {
    const { db, clock, raw } = await start();
    await db.putAll(Array.from({ length: 200 }, (_, i) => lease(`n${i}`, i < 2 ? 10 : 20)));
    await db.namespace("acme").put(lease("other", 10));
    clock.time = 10;
    raw.reads.rows = 0;
    expect((await db.sweep()).entities).toBe(3);
    expect(raw.reads.rows).toBeLessThan(25);
    expect(await db.check()).toMatchObject({ ok: true, entities: 198 });
    clock.time = 20;
    expect((await db.sweep()).entities).toBe(198);
    expect(await db.check()).toMatchObject({ ok: true, entities: 0, indexRows: 0 });
  });

  test("the sweep spares entities that are written again while it runs", async () => {
    const { db, clock } = await start();
    const names = Array.from({ length: 40 }, (_, i) => `n${i}`);
    await db.putAll(names.map((name) => lease(name, 10)));
    clock.time = 10;
    await Promise.all([db.sweep(), ...names.map((name) => db.put(lease(name, 99))), db.sweep()]);
    expect(await db.query(Lease).count()).toBe(40);
    expect((await db.check()).problems).toEqual([]);
  });

  test("the sweep passes over a damaged record", async () => {
    const { db, clock, raw } = await start();
    await db.putAll([lease("a", 10), lease("b", 10)]);
    await raw.write(flipped((await raw.rows(TABLE.entities))[0]!));
    clock.time = 10;
    expect((await db.sweep()).entities).toBe(1);
    expect((await db.check()).problems).toMatchObject([{ type: "damaged-record" }]);
  });

  test("the sweep runs again and again in the background", async () => {
    const { db, clock } = await start({ sweepEvery: 5 });
    await db.putAll([lease("a", 10), lease("b", 20)]);
    for (const left of [1, 0]) {
      clock.time += 10;
      await expect.poll(async () => (await db.check()).entities, { timeout: 30_000 }).toBe(left);
    }
  });
});

test("a pending sweep keeps no process alive", async () => {
  expect(await runChild(new URL("idle.ts", import.meta.url), [temporaryDirectory()])).toBe("written\n");
});
