import { Gstore } from "gstore-node";
import { expect, test } from "vitest";
import { defineModel, Key, Model } from "../../src/index.js";
import { temporaryDirectory } from "../support/engines.js";
import { clientOf, CODE, integers, key, PROJECT, start, type Value } from "./clients.js";

class Post extends Model {
  name!: string;
  slug!: string;
  score = 0;
  body?: string;
  views?: bigint;
}
defineModel(Post, {
  kind: "Post",
  id: "name",
  properties: { slug: { unique: true }, score: {}, body: { index: false }, views: {} },
  indexes: [["slug", "-score"]],
});

const A = key("Thing", "a");

test("a client and a model see each other's writes, and indexes and the change log stay right", async () => {
  const { db, client, read } = await start({
    models: [Post],
    path: temporaryDirectory(),
    changes: { retain: { bytes: 1e6 } },
  });
  await client.save({ key: client.key(["Post", "one"]), data: { slug: "first", score: 3 } });
  expect(await db.getBy(Post, "slug", "first")).toMatchObject({ name: "one", score: 3 });

  await db.create(Post.of({ name: "two", slug: "second", body: "x".repeat(2000), views: 7n }));
  const [two] = await client.get(client.key(["Post", "two"]));
  expect((await read(key("Post", "two"))).body.excludeFromIndexes).toBe(true);
  await client.save({ key: two[client.KEY], data: { ...two, score: 9 } });
  expect(await db.get(Post.key("two"))).toMatchObject({ score: 9, views: 7n });
  expect((await client.createQuery("Post").order("body").run())[0]).toEqual([]);

  const clash = client.save({ key: client.key(["Post", "three"]), data: { slug: "first" } });
  await expect(clash).rejects.toMatchObject({ code: CODE.exists });
  expect(await db.lastChangeOffset()).toBe(3);
  expect((await db.check()).problems).toEqual([]);
});

test("gstore-node and a model see each other's writes", async () => {
  const { db, client } = await start({ models: [Post] });
  const gstore = new Gstore();
  gstore.connect(client as never);
  const schema = new gstore.Schema<{ slug: string; score: number }>({
    slug: { type: String },
    score: { type: Number },
  });
  const Posts = gstore.model("Post", schema);
  await new Posts({ slug: "theirs", score: 1 }, "g").save();
  await db.create(Post.of({ name: "m", slug: "ours", score: 5 }));
  await Posts.update("g", { score: 2 });

  expect((await db.get(Post.key("g")))?.score).toBe(2);
  const { entities } = await Posts.list({ order: { property: "score", descending: true } });
  expect(entities.map(({ slug }) => slug)).toEqual(["ours", "theirs"]);
});

test("every type of value comes back exactly, and survives a copy to another server", async () => {
  const { call, mutate, read } = await start();
  const elsewhere = {
    partitionId: { projectId: "other", databaseId: "db", namespaceId: "ns" },
    path: [{ kind: "K", id: "-5" }],
  };
  const properties = {
    nothing: { nullValue: "NULL_VALUE" },
    no: { booleanValue: false },
    zero: { integerValue: "0" },
    least: { integerValue: "-9223372036854775808" },
    whole: { doubleValue: 3 },
    huge: { doubleValue: 1e18 },
    negativeZero: { doubleValue: -0 },
    nan: { doubleValue: NaN },
    time: { timestampValue: { seconds: "-1", nanos: 123_456_000 } },
    text: { stringValue: "", meaning: 15, excludeFromIndexes: true },
    blob: { blobValue: Buffer.from([0, 255]) },
    point: { geoPointValue: { latitude: 0, longitude: -2.5 } },
    link: { keyValue: elsewhere },
    empty: { arrayValue: { values: [] } },
    mixed: { arrayValue: { values: [{ doubleValue: 1, excludeFromIndexes: true }, { integerValue: "1" }] } },
    inner: {
      entityValue: { key: { path: [{ kind: "Incomplete" }] }, properties: { "a.b": { doubleValue: 2 } } },
    },
  };
  await mutate({ upsert: { key: A, properties } });
  expect(await read(A)).toMatchObject(properties);

  const copy = await start();
  const { batch } = await call("runQuery", { query: { kind: [{ name: "Thing" }] } });
  await copy.mutate({ upsert: batch.entityResults[0].entity });
  expect(await copy.read(A)).toEqual(await read(A));
});

test("values that Datastore refuses are refused, and nothing is written", async () => {
  const { mutate, read } = await start();
  let deep: Value = { nullValue: "NULL_VALUE" };
  for (let i = 0; i < 21; i++) deep = { entityValue: { properties: { deep } } };
  const refused: Record<string, Value>[] = [
    { deep },
    { __name__: { booleanValue: true } },
    { link: { keyValue: key("Incomplete") } },
    { long: { stringValue: "x".repeat(1501) } },
    { nested: { arrayValue: { values: [integers(1)] } } },
    { unset: {} },
    { ["__proto__"]: { booleanValue: true } },
    { place: { geoPointValue: { latitude: 91 } } },
  ];
  for (const properties of refused)
    await expect(mutate({ upsert: { key: A, properties } })).rejects.toMatchObject({ code: CODE.invalid });
  expect(await read(A)).toBeUndefined();
});

test("insert needs a free key, update an entity, and base_version the current version", async () => {
  const { mutate, read } = await start();
  await expect(mutate({ update: { key: A } })).rejects.toMatchObject({ code: CODE.notFound });
  const [first] = await mutate({ insert: { key: A } });
  await expect(mutate({ insert: { key: A } })).rejects.toMatchObject({ code: CODE.exists });
  await expect(mutate({ upsert: { key: A } }, { delete: A })).rejects.toMatchObject({ code: CODE.invalid });

  const [second] = await mutate({
    update: { key: A, properties: { n: { integerValue: 2 } } },
    baseVersion: first.version,
  });
  expect(second).toMatchObject({ conflictDetected: false, createTime: first.createTime });
  const stale = { delete: A, updateTime: first.updateTime };
  expect(await mutate(stale)).toMatchObject([{ conflictDetected: true, version: second.version }]);
  await expect(mutate({ ...stale, conflictResolutionStrategy: "FAIL" })).rejects.toMatchObject({
    code: CODE.precondition,
  });
  expect((await read(A)).n.integerValue).toBe("2");
  const [deleted] = await mutate({ delete: A });
  expect(Number(deleted.version)).toBeGreaterThan(Number(second.version));
});

test("masks limit reads and writes, and transforms follow the write", async () => {
  const { call, mutate, read } = await start();
  const inner = (properties: object) => ({ entityValue: { properties } });
  const one = { integerValue: "1" };
  await mutate({
    upsert: {
      key: A,
      properties: { n: one, gone: one, list: integers(1, 2), in: inner({ x: one, y: one }) },
    },
  });
  const [{ transformResults }] = await mutate({
    update: { key: A, properties: { n: { integerValue: 50 }, in: inner({ x: { integerValue: 2 } }) } },
    propertyMask: { paths: ["in.x", "gone"] },
    propertyTransforms: [
      { property: "n", increment: { integerValue: "9223372036854775807" } },
      { property: "in.y", maximum: { doubleValue: 1 } },
      { property: "in.y", increment: { doubleValue: 1 } },
      { property: "list", appendMissingElements: { values: [{ doubleValue: 2 }, { integerValue: 3 }] } },
      { property: "list", removeAllFromArray: { values: [{ doubleValue: 1 }] } },
    ],
  });
  const none = { nullValue: "NULL_VALUE" };
  expect(transformResults).toMatchObject([
    { integerValue: "9223372036854775807" },
    one,
    { doubleValue: 2 },
    none,
    none,
  ]);
  const stored = await read(A);
  expect(Object.keys(stored).sort()).toEqual(["in", "list", "n"]);
  expect(stored.list.arrayValue.values).toMatchObject([{ integerValue: "2" }, { integerValue: "3" }]);
  const { found } = await call("lookup", { keys: [A], propertyMask: { paths: ["in.x"] } });
  expect(Object.keys(found[0].entity.properties.in.entityValue.properties)).toEqual(["x"]);
});

test("allocated ids avoid those that are reserved or in use", async () => {
  const { client, call } = await start();
  await call("reserveIds", { keys: [10, 2 ** 53 - 2].map((id) => ({ path: [{ kind: "Thing", id }] })) });
  await client.save({ key: client.key(["Thing", 11]), data: {} });
  const [keys] = await client.allocateIds(client.key("Thing"), 3);
  const fresh = client.key("Thing");
  await client.save({ key: fresh, data: {} });
  const ids = [...keys, fresh].map(({ id }) => Number(id));
  expect(new Set(ids).size).toBe(4);
  expect(Math.min(...ids)).toBeGreaterThan(11);
});

test("replies stay under 4 MiB, and the client still gets everything", async () => {
  const { client, call, mutate } = await start();
  const keys = [..."abcdef"].map((name) => key("Big", name));
  const properties = { text: { stringValue: "x".repeat(1e6), excludeFromIndexes: true } };
  await mutate(...keys.map((key) => ({ upsert: { key, properties } })));
  const { found, deferred } = await call("lookup", { keys });
  expect([found.length, deferred.length]).toEqual([3, 3]);
  expect((await call("runQuery", { query: { kind: [{ name: "Big" }] } })).batch.moreResults).toBe(
    "NOT_FINISHED",
  );
  expect((await client.createQuery("Big").offset(1).run())[0]).toHaveLength(5);
});

test("the first project to write shares the models' entities, also after a restart, and the others are apart", async () => {
  const path = temporaryDirectory();
  const first = await start({ path });
  await first.mutate({ upsert: { key: A, properties: { owner: { stringValue: PROJECT } } } });
  await first.db.close();

  const { db, server, client } = await start({ path });
  for (const options of [{ projectId: "other" }, { databaseId: "named" }]) {
    const other = clientOf(server.address, options);
    const thing = other.key(["Thing", "a"]);
    expect(await other.get(thing)).toEqual([undefined]);
    await other.save({ key: thing, data: { self: thing } });
    const [[found]] = await other.createQuery("Thing").hasAncestor(thing).run();
    expect(found.self).toMatchObject({ name: "a", namespace: undefined });
  }
  expect((await client.get(client.key(["Thing", "a"])))[0].owner).toBe(PROJECT);
  expect(await db.query("Thing").count()).toBe(1);
  for (const namespace of ["__datastore/other//__", "__datastore/demo/named/__"]) {
    expect(await db.has(Key.of("Thing", "a", { namespace }))).toBe(true);
    await expect(client.get(client.key({ namespace, path: ["Thing", "a"] }))).rejects.toMatchObject({
      code: CODE.invalid,
    });
  }
});

test("a database's app is the project that models see, unless another is set", async () => {
  for (const [project, shared] of [
    [undefined, false],
    [PROJECT, true],
  ] as const) {
    const { db, mutate } = await start({ app: "s~shop" }, { project });
    await mutate({ upsert: { key: A } });
    expect(await db.has(Key.of("Thing", "a"))).toBe(shared);
  }
});
