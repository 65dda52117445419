/** Calls that once did something other than what they seem to, and now say so. */
import { Entity, Id, Index, Key, Kind, Model, Property } from "ancestore";
import { expect, test } from "vitest";
import { z } from "zod";
import { fails } from "../model/failures.js";
import { onEachEngine, open } from "../support/engines.js";

function evaluateModule() {
  @Kind()
  class Item extends Model {
    @Id(Number) id = 1;
    @Property(Number) n = 0;
    @Property(String, { unique: true, name: "c" }) code?: string;
    @Property("any") extra?: unknown;
    @Property({ schema: z.array(z.number()) }) numbers?: number[];
  }
  return Item;
}

const Item = evaluateModule();
const models = [Item];

test("a filter on the id takes only its type", async () => {
  const db = await open({ models });
  await db.put(Item.of());
  await fails(
    db
      .query(Item)
      .where("id", "!=", "1" as never)
      .deleteAll(),
    "INVALID_QUERY",
    "Item.id is a number",
  );
  await fails(
    db
      .query(Item)
      .where("id", "not-in", [2, "1" as never])
      .count(),
    "INVALID_QUERY",
  );
  expect(await db.query(Item).where("id", "=", 1n).count()).toBe(1);
});

test("a search for an id finds it under any parent, obeys strict, and is told of get and the index", async () => {
  @Kind("Item")
  @Index("id")
  class Indexed extends Item {}
  const items = <T extends typeof Item>(model: T) =>
    [undefined, Key.of("Box", 1)].map((parent) => model.of({ id: 7, parent }));
  const [lax, strict] = [await open({ models }), await open({ models, strict: true })];
  const indexed = await open({ models: [Indexed], strict: true });
  await Promise.all([lax.putAll(items(Item)), strict.putAll(items(Item)), indexed.putAll(items(Indexed))]);

  expect(await lax.query(Item).where("id", "=", 7).all()).toHaveLength(2);
  expect((await lax.query(Item).where("id", "=", 7).explain()).text).toMatch(
    /use get\. Add @Index\("id"\) to Item/,
  );
  const search = strict.query(Item).where("id", "in", [7, 8]);
  for (const run of [search.all(), search.count(), search.orderBy("n").first()])
    await fails(run, "MISSING_INDEX", '@Index("id"');
  expect(await search.ancestor(Key.of("Box", 1)).count()).toBe(1);
  expect(await search.where("n", "=", 0).all()).toHaveLength(2);
  expect(await indexed.query(Indexed).where("id", "=", 7).all()).toHaveLength(2);
});

test("modify and migrate refuse a changed copy, and take any other result", async () => {
  const db = await open({ models });
  const { key } = await db.put(Item.of({ extra: { n: 5 } }));
  const plain = await db.put(new Entity(Key.of("Plain", 1), { n: 0 }));
  for (const copying of [
    () => db.modify(key, (item) => ({ ...item, n: 1 })),
    () => db.modify(key, async (item) => structuredClone({ ...item, code: "a" })),
    () => db.modify(plain.key, ({ properties }) => ({ ...properties, n: 1 })),
    () => db.migrate(Item, (item) => ({ ...item, n: 1 })),
  ])
    await fails(copying, "INVALID_ARGUMENT", "changed copy");
  await db.modify(key, (item) => (item.extra ??= {}));
  await db.modify(key, (item) => ({ ...item }));
  await db.modify(key, () => ({ n: 9 }));
  expect((await db.modify(key, (item) => ({ n: item.n++ }))).n).toBe(1);
});

test("a value that stands for more than an entity can hold is refused before it is walked", async () => {
  const db = await open({ models });
  let shared: unknown = "x";
  for (let depth = 0; depth < 15; depth++) shared = Array(100).fill(shared);
  const vast = new Array(1e9);
  for (const extra of [vast, { inner: [vast] }, shared, Array(1e5).fill(new Uint8Array(1e6))]) {
    await fails(db.put(Item.of({ extra })), "LIMIT_EXCEEDED", "/Item:1", "4,194,304");
    await fails(db.put(new Entity(Key.of("Plain", 1), { extra: extra as never })), "LIMIT_EXCEEDED");
  }
  await fails(db.put(Item.of({ numbers: vast })), "LIMIT_EXCEEDED");
  await fails(() => Item.fromJSON({ extra: vast }), "LIMIT_EXCEEDED");
  for (const call of [db.putAll(vast), db.deleteAll(vast), db.query(Item).where("n", "in", vast).all()])
    await fails(call, "LIMIT_EXCEEDED");
  await db.put(Item.of());
});

test("classes that were evaluated again, as in a hot reload, are refused with the cause and the cure", async () => {
  const db = await open({ models });
  const { key } = await db.put(Item.of());
  const Reloaded = evaluateModule();
  for (const call of [
    db.get(Reloaded.key(1)),
    db.getAll([Key.fromUrlsafe(key.urlsafe(), Reloaded)]),
    db.put(Reloaded.of()),
    db.query(Reloaded).all(),
  ])
    await fails(call, "INVALID_MODEL", "hot reload", "Datastore.open");
  await open({ models: [Reloaded] });
  expect(await db.get(Reloaded.key(1))).toBeInstanceOf(Item);
});

onEachEngine((engine) => {
  test("an error from a commit has the caller in its stack, and a unique violation names the field", async () => {
    const db = await engine.open({ models });
    await db.put(Item.of({ code: "a" }));
    const createsAgain = () => db.create(Item.of());
    expect((await fails(createsAgain, "ALREADY_EXISTS")).stack).toContain("createsAgain");
    const takesTheCode = (tx: Pick<typeof db, "put">) => tx.put(Item.of({ id: 2, code: "a" }));
    const error = await fails(db.transaction(takesTheCode), "UNIQUE_VIOLATION");
    expect(error.stack).toContain("takesTheCode");
    expect(error.issues).toEqual([{ path: "code", message: "must be unique" }]);
  });
});
