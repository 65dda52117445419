import { Entity, Id, Key, Kind, Model, Property } from "ancestore";
import { expect, test } from "vitest";
import { fails } from "../model/failures.js";
import { startChild } from "../support/child.js";
import { onEachEngine, open, temporaryDirectory } from "../support/engines.js";

@Kind()
class Item extends Model {
  @Id({ auto: true }) id!: number;
  @Property() imported = false;
}

@Kind({ parent: Item })
class Part extends Model {}

const models = [Item, Part];
const items = (count: number) => Array.from({ length: count }, () => Item.of());

onEachEngine((engine) => {
  test("an automatic id lands in the field, and stays on later writes", async () => {
    const db = await engine.open({ models });
    const [a, b] = await db.createAll([Item.of(), Item.of({ id: 0 })]);
    expect([a.id, b.id, (await db.put(a)).id]).toEqual([1, 2, 1]);
    const part = await db.put(Part.of({ parent: a.key }));
    expect((await db.put(part)).key).toEqual(Part.key(1, a.key));
  });

  test("automatic ids step over a long run of ids in use, and replace nothing", async () => {
    const db = await engine.open({ models });
    await db.createAll(Array.from({ length: 2000 }, (_, i) => Item.of({ id: i + 1, imported: true })));
    const made = [await db.put(Item.of()), ...(await db.createAll(items(3)))];
    expect(made.every(({ id }) => id > 2000 && Number.isSafeInteger(id))).toBe(true);
    expect(await db.query(Item).where("imported", "=", true).count()).toBe(2000);
  });

  test("an automatic id steps over one that its own batch chooses", async () => {
    const db = await engine.open({ models });
    const [automatic] = await db.putAll([Item.of(), Item.of({ id: 1 })]);
    expect(automatic.id).not.toBe(1);
    expect(await db.query(Item).count()).toBe(2);
  });

  test("allocateIds reserves inclusive ranges, which automatic ids avoid", async () => {
    const db = await engine.open({ models });
    expect(await db.allocateIds(Item, { size: 10 })).toEqual({ first: 1, last: 10 });
    expect(await db.allocateIds("Item", { size: 1 })).toEqual({ first: 11, last: 11 });
    expect(await db.allocateIds(Part, { size: 2, parent: Item.key(1) })).toEqual({ first: 1, last: 2 });
    expect((await db.create(Item.of())).id).toBe(12);
  });

  test("allocateIds with max reserves what is left up to it, which may be nothing", async () => {
    const db = await engine.open({ models });
    for (const item of items(4)) await db.create(item);
    expect((await db.allocateIds(Item, { max: 100 })).last).toBe(100);
    const { first, last } = await db.allocateIds(Item, { max: 50 });
    expect(first).toBeGreaterThan(last);
    expect((await db.create(Item.of())).id).toBe(101);
  });

  test("concurrent creates and reservations never share an id", async () => {
    const db = await engine.open({ models });
    const taken = await Promise.all(
      Array.from({ length: 90 }, async (_, i) =>
        i % 3
          ? (await db.namespace(`n${i}`).createAll(items(i % 3))).map(({ id }) => id)
          : Object.values(await db.allocateIds(Item, { size: 2 })),
      ),
    );
    expect(new Set(taken.flat()).size).toBe(150);
  });

  test("the id of a deleted entity is not used again after a reopen", async () => {
    const location = await engine.locate();
    const db = await open({ ...location, models });
    await db.deleteAll(await db.createAll(items(5)));
    await db.close();
    expect((await (await open({ ...location, models })).create(Item.of())).id).toBeGreaterThan(5);
  });

  test("ids end at the last safe integer", async () => {
    const db = await engine.open({ models });
    await db.allocateIds(Item, { max: Number.MAX_SAFE_INTEGER - 1 });
    expect((await db.create(Item.of())).id).toBe(Number.MAX_SAFE_INTEGER);
    await fails(db.create(Item.of()), "LIMIT_EXCEEDED", "Item");
    await fails(db.allocateIds(Item, { size: 1 }), "LIMIT_EXCEEDED");
  });
});

test("allocateIds refuses bad options", async () => {
  const db = await open({ models });
  for (const options of [{}, { size: 1, max: 1 }, { size: 0 }, { size: 1.5 }, { max: "9" }, { count: 1 }])
    await fails(db.allocateIds(Item, options as never), "INVALID_ARGUMENT");
  await fails(db.allocateIds(Part, { size: 1, parent: Key.of("Other", 1) }), "MISSING_PARENT");
  await fails(db.allocateIds("", { size: 1 }), "INVALID_KEY");
  await fails(db.allocateIds(undefined as never, { size: 1 }), "INVALID_MODEL");
});

test("two processes never get the same id, and what they wrote outlives their deaths", async () => {
  const path = temporaryDirectory();
  const children = [0, 1].map(() => startChild(new URL("fixtures/id-taker.ts", import.meta.url), [path]));
  await Promise.all(children.map((child) => child.printed("ready")));
  for (const child of children) child.process.stdin!.end();
  await Promise.all(children.map(({ exited }) => exited));
  const ids: number[] = children.flatMap(({ output }) => JSON.parse(output.stdout.replace("ready", "")));
  expect(new Set(ids).size).toBe(240);

  const db = await open({ path });
  expect(await db.query("Item").count()).toBe(80);
  expect((await db.create(new Entity(Key.of("Item")))).key.id).toBeGreaterThan(Math.max(...ids));
});
