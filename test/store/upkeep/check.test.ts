import { defineModel, Entity, Key, Model, type Datastore } from "ancestore";
import { expect, test } from "vitest";
import { TABLE } from "../../../src/codec/row-keys.js";
import { onEachEngine, open } from "../../support/engines.js";
import { seeded } from "../../support/random.js";
import { Item, item, items, LONG, writeAtRandom } from "./models.js";
import { flipped, tap } from "./rows.js";

const DERIVED = ["namedIndexes", "numberedIndexes", "claims", "expiries"] as const;
const types = async (db: Datastore) => (await db.check()).problems.map(({ type }) => type);

onEachEngine((engine) => {
  async function filled(count = 5) {
    const raw = tap(await engine.locate());
    const options = { engine: raw.engine, changes: { retain: { bytes: 1e9 } } };
    // Written before the model is known, this leaves its property's index under a name and not an id.
    await (await open(options)).put(new Entity(Key.of("Item", 1), { score: 0 }));
    const db = await open({ ...options, models: [Item] });
    await db.putAll(items(count));
    return { db, raw };
  }

  test("random writes pass the check, and every index row can be traced to its entity", async () => {
    let now = 0;
    const raw = tap(await engine.locate());
    const db = await open({ engine: raw.engine, models: [Item], clock: () => now, sweepEvery: false });
    for (; now < 1500; now += 500) {
      await writeAtRandom(db, now, 60);
      expect(await db.check()).toMatchObject({ ok: true, problems: [], repaired: 0 });
    }
    const sound = await raw.rows();
    expect((await db.check()).indexRows).toBeGreaterThan(300);

    // One stray row makes the check trace them all.
    await raw.write({ key: `${TABLE.numberedIndexes}stray`, value: new Uint8Array(0) });
    expect(await db.check({ repair: true })).toMatchObject({ ok: true, repaired: 1 });
    expect(await raw.rows()).toEqual(sound);
  });

  test.each(DERIVED)(
    "a missing, a wrong and a stray row among the %s are found and mended",
    async (table) => {
      const { db, raw } = await filled();
      const earlier = await raw.rows(TABLE[table]);
      await db.delete(Item.key(5));
      const sound = await raw.rows();
      const row = (await raw.rows(TABLE[table]))[0]!;
      const stray = earlier.find(({ key }) => !sound.some((kept) => kept.key === key))!;

      for (const [damage, type] of [
        [{ key: row.key, value: undefined }, "missing-row"],
        [{ key: row.key, value: Uint8Array.of(9, 9) }, "missing-row"],
        [stray, "stray-row"],
      ] as const) {
        await raw.write(damage);
        const { ok, problems } = await db.check();
        expect([ok, problems[0]!.type, problems[0]!.key?.kind]).toEqual([false, type, "Item"]);
        expect(await raw.rows()).not.toEqual(sound);
        expect(await db.check({ repair: true })).toMatchObject({ ok: true, repaired: 1 });
        expect(await raw.rows()).toEqual(sound);
      }
    },
  );

  test("a repair rebuilds every index from the records alone", async () => {
    const { db, raw } = await filled(120);
    const sound = await raw.rows();
    const derived = (await Promise.all(DERIVED.map((table) => raw.rows(TABLE[table])))).flat();
    await raw.write(...derived.map(({ key }) => ({ key, value: undefined })));
    expect((await db.check()).problems).toHaveLength(1000);
    expect(await db.check({ repair: true })).toMatchObject({ ok: true, repaired: derived.length });
    expect(await raw.rows()).toEqual(sound);
  });

  test("rows with mangled keys are erased, and upset neither stats nor the sweep", async () => {
    const { db, raw } = await filled();
    const sound = await raw.rows();
    const random = seeded(1);
    const mangled = new Map<string, Uint8Array>();
    for (const table of DERIVED) {
      for (const { key, value } of await raw.rows(TABLE[table])) {
        const at = 1 + Math.floor(random() * (key.length - 1));
        const byte = String.fromCharCode(Math.floor(random() * 255));
        for (const bad of [
          key[0]!,
          key.slice(0, at),
          key + byte,
          key.slice(0, at) + byte + key.slice(at + 1),
        ])
          mangled.set(bad, value);
      }
    }
    await raw.write(...Array.from(mangled, ([key, value]) => ({ key, value })));
    expect((await db.stats()).kinds).toMatchObject([{ kind: "Item", entities: 5 }]);
    expect((await db.check({ repair: true })).problems).toEqual([]);
    expect(await raw.rows()).toEqual(sound);
    await raw.write(...Array.from(mangled, ([key, value]) => ({ key, value })));
    expect((await db.sweep()).entities).toBe(0);
  });

  test("a repair under concurrent writes loses none of them", async () => {
    const { db, raw } = await filled(40);
    const rows = [...(await raw.rows(TABLE.namedIndexes)), ...(await raw.rows(TABLE.numberedIndexes))];
    await db.deleteAll(
      items(40)
        .slice(30)
        .map(({ key }) => key),
    );
    await raw.write(...rows.map(({ key, value }, i) => ({ key, value: i % 2 ? value : undefined })));

    const writer = async () => {
      for (let id = 21; id <= 40; id++) await db.put(Object.assign(item(id), { score: 100 }));
    };
    const [report] = await Promise.all([db.check({ repair: true }), writer()]);
    expect(report.problems).toEqual([]);
    expect(await types(db)).toEqual([]);
    expect(await db.query(Item).where("score", "=", 100).count()).toBe(20);
    expect(await db.query(Item).where("score", "<", 100).count()).toBe(20);
  });

  test("a damaged record is reported by its key, and no repair removes it or its rows", async () => {
    const { db, raw } = await filled();
    await raw.write(flipped((await raw.rows(TABLE.entities))[1]!));
    const damaged = await raw.rows();
    const { ok, repaired, problems } = await db.check({ repair: true });
    expect([ok, repaired]).toEqual([false, 0]);
    expect(problems).toMatchObject([{ type: "damaged-record", message: expect.stringContaining("/Item:2") }]);
    expect(await raw.rows()).toEqual(damaged);

    await db.delete(Item.key(2));
    expect((await db.check({ repair: true })).ok).toBe(true);
    await db.create(item(2));
  });

  test("two entities that came to share a unique value are reported, and both kept", async () => {
    const { db, raw } = await filled(1);
    await raw.write(...(await raw.rows(TABLE.claims)).map(({ key }) => ({ key, value: undefined })));
    await db.put(Object.assign(item(2), { code: "c1" }));
    expect((await db.check({ repair: true })).problems).toMatchObject([{ type: "duplicate-value" }]);
    await db.modify(Item.key(2), (second) => (second.code = "c2"));
    expect((await db.check({ repair: true })).ok).toBe(true);
    expect((await db.getBy(Item, "code", "c1"))?.id).toBe(1);
  });

  test("a damaged entry of the change log is reported", async () => {
    const { db, raw } = await filled();
    await raw.write(flipped((await raw.rows(TABLE.changes))[2]!));
    expect((await db.check()).problems).toMatchObject([
      { type: "damaged-change", message: expect.stringContaining("offset 2") },
    ]);
  });

  test("an index that is half built is no problem, however long its name", async () => {
    const location = await engine.locate();
    const version = (index: boolean) => {
      class Note extends Model {
        declare text: string;
      }
      defineModel(Note, { properties: { text: { name: LONG, index } } });
      return Note;
    };
    const Before = version(false);
    const old = await open({ ...location, models: [Before] });
    await old.putAll(Array.from({ length: 600 }, () => Before.of({ text: "x" })));
    await old.close();
    const onIndexProgress = () => expect.unreachable("interrupted");
    await expect(open({ ...location, models: [version(true)], onIndexProgress })).rejects.toThrow(
      "interrupted",
    );

    const db = await open(location);
    expect(await db.indexes()).toMatchObject([{ state: "building" }]);
    expect(await types(db)).toEqual([]);
  });
});
