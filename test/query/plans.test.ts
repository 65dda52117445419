import { defineModel, Entity, Key, memory, Model, or, type Explanation, type Engine } from "ancestore";
import type { Snapshot } from "ancestore/engine";
import { expect, test, vi } from "vitest";
import { QueryContext } from "../../src/query/query-context.js";
import { onEachEngine, open } from "../support/engines.js";
import { BLOG, ids, Post, posts, refused } from "./posts.js";

/** The plan as nested steps, with each scan as the name of its index. */
function outline({ plan }: Pick<Explanation, "plan">): string {
  return plan.index ?? `${plan.type}[${plan.inputs.map((input) => outline({ plan: input })).join(" ")}]`;
}

/** Runs some work, and counts the entities that its queries decode. */
async function entitiesRead(work: () => Promise<unknown>): Promise<number> {
  const scan = vi.spyOn(QueryContext.prototype, "scan");
  try {
    await work();
    const contexts = new Set(scan.mock.contexts as QueryContext[]);
    expect(contexts.size).toBeGreaterThan(0);
    return [...contexts].reduce((sum, context) => sum + context.entitiesRead, 0);
  } finally {
    scan.mockRestore();
  }
}

/** A memory engine that counts the rows which its snapshots hand out. */
function countingEngine() {
  const inner = memory();
  const counter = { rows: 0 };
  const engine: typeof inner = {
    async open(options) {
      const connection = await inner.open(options);
      const snapshot = connection.snapshot.bind(connection);
      connection.snapshot = async () => {
        const view = await snapshot();
        const count = <T>(rows: T[]): T[] => ((counter.rows += rows.length), rows);
        return {
          get: async (keys) => count(await view.get(keys)),
          scan: async (range, how) => count(await view.scan(range, how)),
          release: () => view.release(),
        };
      };
      return connection;
    },
  };
  return { engine, counter };
}

test("explain names the range scan, composite, zigzag, union or top-k sort that a query uses", async () => {
  const db = await open({ models: [Post] });
  await db.putAll(posts(30));
  const all = db.query(Post);
  const live = all.where("status", "=", "live");

  expect(outline(await all.explain())).toBe("Post");
  expect(outline(await all.where("score", ">", 5).explain())).toBe("Post.score");
  expect(outline(await live.orderBy("score", "desc").explain())).toBe("Post(status, -score)");
  expect(outline(await live.orderBy("score", "asc").explain())).toBe("Post(status, -score)");
  expect(outline(await live.where("author", "=", "bob").explain())).toBe("zigzag[Post.status Post.author]");
  expect(outline(await all.where(or(["score", "=", 1], ["author", "=", "bob"])).explain())).toBe(
    "union[Post.score Post.author]",
  );
  expect(outline(await all.where("status", "in", ["draft", "live"]).orderBy("score").explain())).toBe(
    "union[Post(status, -score) Post(status, -score)]",
  );

  const top = all.where("author", "=", "bob").where("status", "!=", "live").orderBy("score", "desc").limit(2);
  expect(ids(await top.all())).toEqual([27, 21]);
  expect((await top.explain()).text.split("\n")).toEqual([
    "limit 2",
    "  sort in memory by -score, keeping the top 2",
    "    filter entities on status",
    "      scan index Post.author with author fixed",
  ]);
});

test.each([300, 3000])("a top-20 query and a deep page read about 20 rows of %i", async (size) => {
  const { engine, counter } = countingEngine();
  const db = await open({ engine, models: [Post] });
  await db.putAll(posts(size));
  for (const base of [db.query(Post), db.query(Post).where("status", "=", "live")]) {
    const query = base.orderBy("score", "desc");
    const { cost } = await query.limit(20).explain({ analyze: true });
    expect(cost).toMatchObject({ indexRows: 20, entitiesRead: 20, results: 20 });

    const { cursor } = await query.page({ limit: size / 2 - 50 });
    counter.rows = 0;
    expect((await query.page({ limit: 20, cursor })).items).toHaveLength(20);
    // 21 index rows, 20 entities and the catalog.
    expect(counter.rows).toBeGreaterThan(40);
    expect(counter.rows).toBeLessThan(45);
  }
});

test("a loop reads only a bounded number of rows ahead of itself", async () => {
  const { engine, counter } = countingEngine();
  const db = await open({ engine });
  await db.putAll(Array.from({ length: 3000 }, (_, i) => new Entity(Key.of("Row", i + 1))));
  counter.rows = 0;
  const ahead: number[] = [];
  for await (const { key } of db.query("Row")) ahead.push(counter.rows - Number(key.id));
  expect(ahead).toHaveLength(3000);
  expect(Math.max(...ahead)).toBeLessThan(600);
});

test("counts, sums and keys read no entities where an index answers them, and min and max read one", async () => {
  const db = await open({ models: [Post] });
  await db.putAll(posts(100));
  const all = db.query(Post);
  const live = all.where("status", "=", "live");
  const read = await entitiesRead(async () => {
    expect(await all.count()).toBe(100);
    expect(await live.where("author", "=", "bob").count()).toBe(16);
    expect(await all.where("score", ">", 90).count()).toBe(10);
    expect(await all.sum("score")).toBe(5050);
    expect(await live.sum("score")).toBe(2550);
    expect(await live.avg("score")).toBe(51);
    expect(await live.orderBy("score").keys()).toHaveLength(50);
  });
  expect(read).toBe(0);
  expect(await entitiesRead(async () => expect(await live.min("score")).toBe(2))).toBe(1);
  expect(await entitiesRead(async () => expect(await all.max("score")).toBe(100))).toBe(1);
});

test("strict mode refuses a sort in memory, and prints the index in the model's own field names", async () => {
  class Note extends Model {
    owner = "";
    rank = 0;
  }
  defineModel(Note, { properties: { owner: { name: "o" }, rank: { name: "r" } } });
  const db = await open({ models: [Note], strict: true });
  const notes = db.query(Note).orderBy("rank", "desc");
  expect(await notes.all()).toEqual([]);
  await refused(
    notes.where("owner", "=", "a").all(),
    "MISSING_INDEX",
    'Add @Index("owner", "-rank") to Note.',
  );
  await refused(notes.ancestor(BLOG).page(), "MISSING_INDEX", '@Index({ ancestor: true }, "-rank")');
  expect(await notes.where("owner", "=", "a").count()).toBe(0);
});

test("the index printed for two long lists leaves out the one that would multiply the scans too far", async () => {
  const model = (indexes: string[][]) =>
    defineModel(class Cell extends Model {}, { properties: { x: {}, y: {}, z: {} }, indexes });
  const list = Array.from({ length: 40 }, (_, i) => i);
  const run = async (indexes: string[][]) => {
    const db = await open({ models: [model(indexes)], strict: true });
    return db.query("Cell").where("x", "in", list).where("y", "in", list).orderBy("z").all();
  };
  await refused(run([]), "MISSING_INDEX", 'Add @Index("x", "z") to Cell.');
  expect(await run([["x", "z"]])).toEqual([]);
});

test("a sort beyond the memory bound names its index, and runs with a limit or with that index", async () => {
  const engine = memory();
  const model = (indexes: string[][]) =>
    defineModel(class Text extends Model {}, { properties: { shelf: {}, words: {} }, indexes });
  const db = await open({ engine, models: [model([])] });
  const filler = "x".repeat(2 ** 20);
  for (let id = 1; id <= 66; id++)
    await db.put(new Entity(Key.of("Text", id), { shelf: 1, words: `${filler}${200 - id}` }));
  const query = db.query("Text").where("shelf", "=", 1).orderBy("words");

  await refused(query.keys(), "MISSING_INDEX", '64 MiB to sort in memory. Add @Index("shelf", "words")');
  expect(ids(await query.limit(2).all())).toEqual([66, 65]);
  await open({ engine, models: [model([["shelf", "words"]])] });
  // The index rows are all cut to the same bytes, and are too many to be put in order in one pass.
  expect((await query.keys()).map(({ id }) => id)).toEqual(Array.from({ length: 66 }, (_, i) => 66 - i));
});

test("a loop over large entities reads about 16 MiB at a time, through a zigzag too", async () => {
  const real = memory();
  let most = 0;
  const measured = (snapshot: Snapshot): Snapshot => ({
    ...snapshot,
    async get(keys) {
      const values = await snapshot.get(keys);
      most = Math.max(most, Buffer.concat(values.filter((value) => value !== undefined)).length);
      return values;
    },
  });
  const engine: Engine = {
    async open(options) {
      const connection = await real.open(options);
      return { ...connection, snapshot: async () => measured(await connection.snapshot()) };
    },
  };
  const db = await open({ engine });
  const body = new Uint8Array(200_000);
  await db.putAll(Array.from({ length: 500 }, () => new Entity(Key.of("Doc"), { a: 1, b: 1, body })));
  const one = db.query("Doc").where("a", "=", 1);
  for (const query of [one, one.where("b", "=", 1)]) {
    let seen = 0;
    for await (const { key } of query) expect(key.id).toBe(++seen);
    expect(seen).toBe(500);
  }
  expect(Math.round(most / 2 ** 20)).toBe(16);
});

onEachEngine((engine) => {
  test("a zigzag's cost follows its most selective filter, and skips runs that cannot match", async () => {
    const db = await engine.open();
    const row = (id: number) => {
      const properties = { rare: id % 49, common: id % 2, early: id <= 1000, late: id > 998 };
      return new Entity(Key.of("Row", id), properties);
    };
    await db.putAll(Array.from({ length: 2000 }, (_, i) => row(i + 1)));
    const rows = db.query("Row");
    const sparse = rows.where("common", "=", 0).where("rare", "=", 0);
    const apart = rows.where("early", "=", true).where("late", "=", true);
    const multiples = Array.from({ length: 20 }, (_, i) => 98 * (i + 1));
    for (const [query, expected] of [
      [sparse, multiples],
      [sparse.orderBy("key", "desc"), multiples.toReversed()],
      [apart, [999, 1000]],
    ] as const) {
      expect((await query.keys()).map(({ id }) => id)).toEqual(expected);
      expect((await query.explain({ analyze: true })).cost!.indexRows).toBeLessThan(150);
    }
  });

  test("a transaction conflicts with a write that makes an entity meet the filter which was only probed", async () => {
    const db = await engine.open();
    const row = (id: number, common = 0) => new Entity(Key.of("Row", id), { rare: id % 50, common });
    await db.putAll(Array.from({ length: 200 }, (_, i) => row(i + 1, i === 199 ? 1 : 0)));
    const counts: number[] = [];
    await db.transaction(async (tx) => {
      counts.push(await tx.query("Row").where("common", "=", 0).where("rare", "=", 0).count());
      if (counts.length === 1) await db.put(row(200));
      await tx.put(new Entity(Key.of("Total", 1)));
    });
    expect(counts).toEqual([3, 4]);

    const overtaken = db.transaction(
      async (tx) => {
        const found = await tx.query("Row").where("common", "=", 0).where("rare", "=", 0).all();
        await db.put(row(200, 1));
        await tx.putAll(found);
      },
      { retries: 0 },
    );
    await refused(overtaken, "CONFLICT", "/Row:200");
  });

  test("a long scan lets the event loop run", async () => {
    const db = await engine.open();
    await db.putAll(Array.from({ length: 6000 }, (_, i) => new Entity(Key.of("Row", i + 1))));
    let turns = 0;
    let next = setImmediate(function turn() {
      turns++;
      next = setImmediate(turn);
    });
    expect(await db.query("Row").keys()).toHaveLength(6000);
    clearImmediate(next);
    expect(turns).toBeGreaterThan(1);
  });
});
