import { readdirSync } from "node:fs";
import { join } from "node:path";
import { defineModel, Model } from "ancestore";
import { expect, test } from "vitest";
import { onEachEngine, open, temporaryDirectory } from "../../support/engines.js";
import { Item, item, items } from "./models.js";
import { tap } from "./rows.js";

class Newcomer extends Model {}
defineModel(Newcomer, {});

onEachEngine((engine) => {
  test("a read-only handle reads, refuses every way to write, and changes no row", async () => {
    const raw = tap(await engine.locate());
    const writer = await open({ engine: raw.engine, models: [Item], changes: { retain: { age: 1e9 } } });
    await writer.putAll(items(3));
    const before = await raw.rows();
    await writer.close();

    const db = await open({
      engine: raw.engine,
      models: [Item, Newcomer],
      readOnly: true,
      changes: false,
      cache: true,
    });
    const key = Item.key(1);
    const ways: Record<string, () => Promise<unknown>> = {
      create: () => db.create(Item.of({})),
      createAll: () => db.createAll([item(9)]),
      update: () => db.update(item(1)),
      updateAll: () => db.updateAll([item(1)]),
      put: () => db.namespace("acme").put(item(1)),
      putAll: () => db.putAll([item(1)]),
      delete: () => db.delete(key),
      deleteAll: () => db.deleteAll([key]),
      deleteTree: () => db.deleteTree(key),
      query: () => db.query(Item).deleteAll(),
      modify: () => db.modify(key, (found) => found.score++),
      transaction: () => db.transaction((tx) => tx.put(item(1))),
      reserve: () => db.allocateIds(Item, { size: 1 }),
      reserveUpTo: () => db.allocateIds(Item, { max: 99 }),
      migrate: () => db.migrate(Item, () => {}),
      sweep: () => db.sweep(),
      repair: () => db.check({ repair: true }),
    };
    for (const [name, write] of Object.entries(ways))
      await expect(write(), name).rejects.toMatchObject({ code: "READ_ONLY" });

    expect(await db.transaction((tx) => tx.query(Item).where("score", ">", 1).count())).toBe(2);
    expect((await db.changes().next()).value).toMatchObject({ offset: 1 });
    expect((await db.check()).ok).toBe(true);
    expect(await db.backup(temporaryDirectory())).toEqual({ entities: 3 });
    await db.close();

    const bare = await open({ engine: raw.engine, readOnly: true });
    await expect(bare.dropIndex("Item(group, -score)")).rejects.toMatchObject({ code: "READ_ONLY" });
    expect(await raw.rows()).toEqual(before);
  });

  test("a read-only open finds no database where there is none, however often it is tried", async () => {
    const location = await engine.locate();
    for (let i = 0; i < 2; i++)
      await expect(open({ ...location, readOnly: true })).rejects.toMatchObject({ code: "NOT_FOUND" });
  });
});

test("a read-only open creates no directory and no file", async () => {
  const root = temporaryDirectory();
  for (const path of [root, join(root, "absent")])
    await expect(open({ path, readOnly: true })).rejects.toMatchObject({ code: "NOT_FOUND" });
  expect(readdirSync(root)).toEqual([]);
});

test("check on a read-only handle judges the stored indexes, and not those that its models would add", async () => {
  const path = temporaryDirectory();
  class Plain extends Model {
    declare score: number;
  }
  defineModel(Plain, { kind: "Item", properties: { score: {} } });
  await (await open({ path, models: [Plain] })).put(Plain.of({ score: 1 }));
  const db = await open({ path, models: [Item], readOnly: true });
  expect((await db.check()).problems).toEqual([]);
});
