import { Entity, Index, Key, Kind, Model, Property, type Value } from "ancestore";
import { expect, test } from "vitest";
import { fails } from "../model/failures.js";
import { onEachEngine } from "../support/engines.js";

@Kind()
@Index("rows", "columns")
class Sheet extends Model {
  @Property() rows: number[] = [];
  @Property() columns: number[] = [];
  @Property({ index: false }) data?: unknown;
}

const models = [Sheet];
const MiB = 1024 * 1024;
const upTo = (length: number) => Array.from({ length }, (_, i) => i);
const nested = (levels: number): Value => (levels === 0 ? 1 : { a: nested(levels - 1) });

onEachEngine((engine) => {
  test("a 1,500-byte name fits with its index rows, and a key over 1,600 bytes does not", async () => {
    const db = await engine.open();
    const text = "t".repeat(5000);
    const { key } = await db.put(new Entity(Key.of("Long", "n".repeat(1500)), { text }));
    expect(await db.query("Long").where("text", "=", text).keys()).toEqual([key]);
    await fails(() => Key.of("Long", "n".repeat(1600)), "LIMIT_EXCEEDED", "1,600");
    await fails(db.namespace("s".repeat(200)).put(new Entity(key)), "LIMIT_EXCEEDED", "1,600");
  });

  test("a path may be 100 deep", async () => {
    const db = await engine.open();
    const key = upTo(99).reduce((parent: Key) => parent.child("A", 1), Key.of("A", 1));
    expect(await db.has((await db.put(new Entity(key))).key)).toBe(true);
    await fails(() => key.child("A"), "LIMIT_EXCEEDED", "100");
  });

  test("an entity may take 4 MiB", async () => {
    const db = await engine.open({ models });
    const { key } = await db.put(Sheet.of({ data: new Uint8Array(4 * MiB - 100) }));
    expect(((await db.get(key))?.data as Uint8Array).length).toBe(4 * MiB - 100);
    await fails(
      db.put(Sheet.of({ data: new Uint8Array(4 * MiB) })),
      "LIMIT_EXCEEDED",
      "/Sheet:",
      "4,194,304",
    );
  });

  test("values may nest 20 deep, which also stops one that contains itself", async () => {
    const db = await engine.open({ models });
    const { key } = await db.put(Sheet.of({ data: nested(20) }));
    expect((await db.get(key))?.data).toEqual(nested(20));
    const loop: unknown[] = [];
    loop.push(loop);
    for (const data of [nested(21), loop])
      await fails(db.put(Sheet.of({ data })), "LIMIT_EXCEEDED", "Sheet", '"data');
  });

  test("an entity may have 20,000 index rows", async () => {
    const db = await engine.open();
    await db.put(new Entity(Key.of("List", 1), { n: upTo(20_000) }));
    await fails(db.put(new Entity(Key.of("List", 2), { n: upTo(20_001) })), "LIMIT_EXCEEDED", "20,000");
    expect(await db.query("List").where("n", "=", 19_999).count()).toBe(1);
  });

  test("a composite index over two 200-item arrays is refused by name before any write", async () => {
    const db = await engine.open({ models });
    const batch = [Sheet.of(), Sheet.of({ rows: upTo(200), columns: upTo(200) })];
    await fails(db.putAll(batch), "LIMIT_EXCEEDED", "columns", "20,000");
    expect(await db.query(Sheet).count()).toBe(0);
  });

  test("a write of more than 100,000 entities is refused", async () => {
    const db = await engine.open();
    const entities = Array<Entity>(100_001).fill(new Entity(Key.of("A", 1)));
    await fails(db.putAll(entities), "LIMIT_EXCEEDED", "100,000");
    await fails(db.deleteAll(entities), "LIMIT_EXCEEDED", "100,000");
  });

  test("a write of more than 256 MiB is refused as soon as it passes that size", async () => {
    const db = await engine.open({ models });
    const data = "x".repeat(3 * MiB);
    const error = await fails(
      db.putAll(upTo(200).map(() => Sheet.of({ data }))),
      "LIMIT_EXCEEDED",
      "268,435,456",
    );
    expect(error.message).toMatch(/: 270,\d{3},\d{3} bytes/);
    expect(await db.query(Sheet).count()).toBe(0);
  });

  test("an in filter may have 1,000 values", async () => {
    const db = await engine.open({ models });
    await db.put(Sheet.of({ rows: [999] }));
    expect(await db.query(Sheet).where("rows", "in", upTo(1000)).count()).toBe(1);
    await fails(() => db.query(Sheet).where("rows", "in", upTo(1001)).count(), "LIMIT_EXCEEDED", "1,000");
  });
});
