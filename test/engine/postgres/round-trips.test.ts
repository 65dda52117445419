import { defineModel, Key, Model } from "ancestore";
import { postgres } from "ancestore/postgres";
import { expect, test } from "vitest";
import { freshTable, open } from "../../support/engines.js";
import { startProxy } from "./proxy.js";
import { describeWithPostgres, sharedUrl } from "./server.js";

let loads = 0;

class Post extends Model {
  id!: number;
  status!: string;
  score!: number;
  countLoad() {
    loads++;
  }
}
defineModel(Post, {
  id: "id",
  properties: { status: {}, score: {} },
  indexes: [["status", "-score"]],
  afterLoad: ["countLoad"],
});

async function setUp(parent?: Key) {
  const [proxy, table] = [await startProxy(sharedUrl()), freshTable()];
  const db = await open({ engine: postgres({ connectionString: proxy.url, table }), models: [Post] });
  const statusOf = (i: number) => (i % 2 ? "live" : "draft");
  await db.putAll(
    Array.from({ length: 100 }, (_, i) => Post.of({ parent, id: i + 1, status: statusOf(i), score: i })),
  );
  const tripsOf = async (read: () => Promise<unknown>) => {
    const before = proxy.roundTrips;
    await read();
    return proxy.roundTrips - before;
  };
  return { db, table, tripsOf, top: db.query(Post).where("status", "=", "live").orderBy("score", "desc") };
}

describeWithPostgres("on PostgreSQL", () => {
  test("a query of one index takes one round trip", async () => {
    const { db, tripsOf, top } = await setUp();
    expect((await top.limit(3).all()).map(({ score }) => score)).toEqual([99, 97, 95]);
    const { cursor } = await top.page();
    for (const read of [
      () => top.limit(20).all(),
      () => top.first(),
      () => top.page({ cursor }),
      () => db.query(Post).where("score", "=", 5).all(),
      () => db.query(Post).where("score", ">", 1000).all(),
      () => db.query(Post).limit(50).all(),
    ])
      expect(await tripsOf(read)).toBe(1);
  });

  test("so does one of entities with parents, from the second time on", async () => {
    const { tripsOf, top } = await setUp(Key.of("Blog", "a"));
    expect((await top.first())?.score).toBe(99);
    // The snapshot of the first is given back in the background.
    await expect.poll(() => tripsOf(() => top.limit(20).all())).toBe(1);
  });

  test("one that turns out to need more runs each hook once", async () => {
    const { top } = await setUp();
    loads = 0;
    expect([(await top.all()).length, loads]).toEqual([50, 50]);
  });

  test("an index that another process has dropped is not read as empty", async () => {
    const { db, table, top } = await setUp();
    const other = await open({ engine: postgres({ connectionString: sharedUrl(), table }) });
    await other.dropIndex((await db.indexes()).find(({ name }) => name.includes("-score"))!.name);
    expect((await top.first())?.score).toBe(99);
  });
});
