import { Entity, Key } from "ancestore";
import { expect, test } from "vitest";
import { TABLE } from "../../../src/codec/row-keys.js";
import { onEachEngine, open, temporaryDirectory } from "../../support/engines.js";
import { Item, items, LONG } from "./models.js";
import { tap } from "./rows.js";

onEachEngine((engine) => {
  test("stats count each kind and index across namespaces, and account for every byte", async () => {
    const raw = tap(await engine.locate());
    const db = await open({ engine: raw.engine, models: [Item], changes: { retain: { age: 1e9 } } });
    expect(await db.stats()).toMatchObject({ kinds: [], indexes: [], changes: { entries: 0, bytes: 0 } });
    await db.putAll(items(4));
    await db.namespace("acme").putAll([...items(1), new Entity(Key.of("Item", 1, LONG, 1), { a: 1 })]);

    const { kinds, indexes, changes } = await db.stats();
    expect(kinds).toMatchObject([
      { kind: "Item", entities: 5 },
      { kind: LONG, entities: 1 },
    ]);
    const rows = Object.fromEntries(indexes.map(({ name, rows }) => [name, rows]));
    expect(Object.keys(rows).sort()).toEqual(
      [...(await db.indexes()).map(({ name }) => name), `${LONG}.a`].sort(),
    );
    expect(rows).toMatchObject({ "Item.score": 5, "Item(-text, tags)": 10, "Item(expiry: until)": 5 });
    expect(changes.entries).toBe(6);

    const stored = (await raw.rows()).filter(
      ({ key }) => !key.startsWith(TABLE.meta) && key !== TABLE.changes,
    );
    expect([...kinds, ...indexes, changes].reduce((sum, { bytes }) => sum + bytes, 0)).toBe(
      stored.reduce((sum, { key, value }) => sum + key.length + value.length, 0),
    );
  });
});

test("indexes of two kinds are counted apart when their names coincide", async () => {
  const db = await open();
  await db.putAll([new Entity(Key.of("A.b", 1), { c: 1 }), new Entity(Key.of("A", 1), { b: { c: 1 } })]);
  const same = (await db.stats()).indexes.filter(({ name }) => name === "A.b.c");
  expect(same.map(({ kind }) => kind).sort()).toEqual(["A", "A.b"]);
});

test("disk use covers the data", async () => {
  const db = await open({ path: temporaryDirectory() });
  await db.put(new Entity(Key.of("Blob", 1), { data: new Uint8Array(1_000_000) }));
  expect((await db.stats()).diskBytes).toBeGreaterThan(1_000_000);
});
