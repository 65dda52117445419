import { crc32 } from "node:zlib";
import { defineModel, Key, Model, or, type Datastore } from "ancestore";
import { expect, test } from "vitest";
import { onEachEngine, open } from "../support/engines.js";
import { BLOG, ids, Post, posts, refused } from "./posts.js";
import { World } from "./world.js";

/** After the format, the checksum, the query's fingerprint and the count of results delivered. */
const POSITION_AT = 19;

function positionOf(cursor: string): Buffer {
  return Buffer.from(cursor, "base64url").subarray(POSITION_AT);
}

function forge(cursor: string, position: Uint8Array): string {
  const bytes = Buffer.concat([Buffer.from(cursor, "base64url").subarray(0, POSITION_AT), position]);
  bytes.writeUInt32BE(crc32(bytes.subarray(5)), 1);
  return bytes.toString("base64url");
}

onEachEngine((engine) => {
  test("the second page of five in ten rows says that there are no more", async () => {
    const db = await engine.open({ models: [Post] });
    await db.putAll(posts(10));
    const first = await db.query(Post).page({ limit: 5 });
    const second = await db.query(Post).page({ limit: 5, cursor: first.cursor });
    expect([first.hasMore, second.hasMore]).toEqual([true, false]);
    expect(ids(second.items)).toEqual([6, 7, 8, 9, 10]);
  });

  test("an in, or, or != query paged one row at a time equals the unpaged result", async () => {
    const db = await engine.open({ models: [Post] });
    await db.putAll(posts(9).map((post) => Object.assign(post, { labels: ["a", "b", `${post.id}`] })));
    const all = db.query(Post);
    for (const query of [
      all.where("labels", "in", ["a", "b", "3"]),
      all.where(or(["labels", "=", "a"], ["author", "=", "bob"])).orderBy("score", "desc"),
      all.where("labels", "!=", "a").orderBy("labels"),
    ]) {
      let page = await query.page({ limit: 1 });
      const paged = page.items;
      while (page.hasMore) paged.push(...(page = await query.page({ limit: 1, cursor: page.cursor })).items);
      expect(paged).toHaveLength(9);
      expect(paged).toEqual(await query.all());
    }
  });

  test("a cursor survives writes, the deletion of its row, reopening and a new index", async () => {
    const location = await engine.locate();
    const query = (db: Datastore) => db.query("Post").where("author", "=", "ada").orderBy("score", "desc");
    const before = await open({ ...location, models: [Post] });
    await before.putAll(posts(10));
    const { items, cursor } = await query(before).page({ limit: 3 });
    expect(ids(items)).toEqual([10, 8, 7]);
    await before.deleteAll([Post.key(7), Post.key(4)]);
    await before.putAll([Post.of({ id: 20, score: 20 }), Post.of({ id: 21, score: 6.5 })]);
    await before.close();

    const indexed = defineModel(class extends Model {}, {
      kind: "Post",
      properties: { author: {}, score: {} },
      indexes: [["author", "-score"]],
    });
    const after = await open({ ...location, models: [indexed], strict: true });
    expect(ids((await query(after).page({ cursor })).items)).toEqual([21, 5, 2, 1]);
  });

  test("a forged cursor cannot reach outside the filters, the ancestor or the namespace", async () => {
    const root = await engine.open({ models: [Post] });
    const parents = [Key.of("Blog", "a"), BLOG, Key.of("Blog", "z")];
    for (const name of ["a", "b", "c"])
      await root.namespace(name).putAll(parents.flatMap((parent) => posts(8, parent)));
    const all = root.namespace("b").query(Post);
    const world = new World(1);

    for (const ordered of [
      all,
      all.orderBy("score", "desc"),
      all.orderBy("author", "desc").orderBy("score"),
    ]) {
      const outside = await Promise.all([1, 7, 12, 24].map((limit) => ordered.page({ limit })));
      const real = outside.map(({ cursor }) => positionOf(cursor!));
      const positions = [
        ...real,
        ...[0, 255].flatMap((byte) => [Buffer.alloc(40, byte), Buffer.alloc(5000, byte)]),
        ...real.map((position) => Buffer.concat([position, Buffer.alloc(5000, 255)])),
        ...world.several(20, 20, () =>
          world.pick(real).map((byte) => (world.random() < 0.1 ? world.random() * 256 : byte)),
        ),
      ];
      for (const query of [
        ordered.ancestor(BLOG),
        ordered.where("status", "=", "live").where("score", "in", [2, 4]),
      ]) {
        const allowed = (await query.keys()).map(String);
        const { cursor } = await query.page({ limit: 1 });
        let accepted = 0;
        for (const position of positions) {
          const page = await query.page({ cursor: forge(cursor!, position) }).catch((error: unknown) => {
            expect(error).toMatchObject({ code: "INVALID_CURSOR" });
          });
          if (!page) continue;
          accepted++;
          expect(allowed).toEqual(expect.arrayContaining(page.items.map(({ key }) => String(key))));
        }
        expect(accepted).toBeGreaterThanOrEqual(real.length);
      }
    }
  });
});

test("the text of a cursor never changes, since applications keep them", async () => {
  const db = await open({ models: [Post] });
  await db.putAll(posts(10, BLOG));
  const query = db.query(Post).ancestor(BLOG).where("status", "=", "live").orderBy("score", "desc");
  const golden = "Ae3YqPevw40-S4NorgAAAAAAAiOBIEJsb2cAIG1haW4AUG9zdAARCA";
  expect((await query.page({ limit: 2 })).cursor).toBe(golden);
  expect(ids((await query.page({ cursor: golden })).items)).toEqual([6, 4, 2]);
});

test("a cursor that is malformed, altered or from another query is refused with the cause", async () => {
  const db = await open({ models: [Post] });
  await db.putAll(posts(10));
  const query = db.query(Post).orderBy("score");
  const cursor = (await query.page({ limit: 2 })).cursor!;
  const altered = cursor.slice(0, 28) + (cursor[28] === "A" ? "B" : "A") + cursor.slice(29);

  await refused(query.page({ cursor: 7 as never }), "INVALID_CURSOR", "is a string");
  for (const text of ["x", "not a cursor!", `${cursor}=`])
    await refused(query.page({ cursor: text }), "INVALID_CURSOR", "malformed");
  await refused(query.page({ cursor: altered }), "INVALID_CURSOR", "changed");
  for (const other of [
    db.query(Post).orderBy("score", "desc"),
    db.query("Other").orderBy("score"),
    db.namespace("n").query(Post).orderBy("score"),
    query.where("author", "=", "ada"),
    query.ancestor(BLOG),
    query.distinct("score"),
  ])
    await refused(other.page({ cursor }), "INVALID_CURSOR", "another query");
});
