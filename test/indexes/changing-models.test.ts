import {
  defineModel,
  Entity,
  Key,
  Model,
  type Datastore,
  type DatastoreOptions,
  type ModelDefinition,
} from "ancestore";
import { expect, test } from "vitest";
import { scopeOf } from "../../src/datastore/reads/lookups.js";
import { declareKinds } from "../../src/store/catalog/declare-kinds.js";
import { ids, refused } from "../query/posts.js";
import { startChild } from "../support/child.js";
import { onEachEngine, open, temporaryDirectory } from "../support/engines.js";
import { BY_TEAM, UNIQUE_EMAIL, user, userModel, users } from "./users.js";

const COMPOSITE = "User(team, -rank)";

function deploy(options: DatastoreOptions, definition?: ModelDefinition): Promise<Datastore> {
  return open({ ...options, models: [userModel(definition)] });
}

function ranking(db: Datastore) {
  return db.query("User").where("team", "=", "even").orderBy("rank", "desc");
}

async function stateOf(db: Datastore, name: string): Promise<string | undefined> {
  return (await db.indexes()).find((index) => index.name === name)?.state;
}

/** The composite holds just what the entities say. */
async function expectSoundRanking(db: Datastore): Promise<void> {
  const rank = (entity: unknown): number => (entity as { rank: number }).rank;
  const expected = (await db.query("User").select("team", "rank").all())
    .filter(({ team }) => team === "even")
    .sort((a, b) => rank(b) - rank(a) || Key.compare(b.key, a.key));
  expect((await ranking(db).explain()).plan.index).toBe(COMPOSITE);
  expect((await ranking(db).keys()).map(({ id }) => id)).toEqual(ids(expected));
}

onEachEngine((engine) => {
  test("opening builds a new index in batches, in every namespace, and only once", async () => {
    const location = await engine.locate();
    const old = await deploy(location);
    await old.putAll(users(600));
    await old.namespace("other").putAll(users(4));
    await old.close();

    const progress: unknown[] = [];
    const options: DatastoreOptions = { ...location, onIndexProgress: (step) => progress.push(step) };
    await (await deploy(options, BY_TEAM)).close();
    const db = await deploy(options, BY_TEAM);
    const step = { kind: "User", indexes: [COMPOSITE], done: false };
    expect(progress).toEqual([
      { ...step, entities: 500 },
      { ...step, entities: 604 },
      { ...step, entities: 604, done: true },
    ]);
    await expectSoundRanking(db);
    expect(ids(await ranking(db.namespace("other")).all())).toEqual([4, 2]);
  });

  test("a newly indexed property finds old entities, and a new one finds them as null", async () => {
    const location = await engine.locate();
    const old = await deploy(location);
    await old.putAll(users(3));
    await old.close();
    const db = await deploy(location, { properties: { bio: {}, age: {} } });
    expect(ids(await db.query("User").where("bio", ">", "bio 1").all())).toEqual([2, 3]);
    expect(await db.query("User").where("age", "=", null).count()).toBe(3);
  });

  test("hundreds of properties are indexed apart, whether or not they were written before the model", async () => {
    const location = await engine.locate();
    const names = Array.from({ length: 300 }, (_, i) => `p${i}`);
    const wide = (id: number, count: number) =>
      new Entity(Key.of("Wide", id), Object.fromEntries(names.slice(0, count).map((name, i) => [name, i])));
    const schemaless = await open(location);
    await schemaless.put(wide(1, 10));
    class Wide extends Model {}
    defineModel(Wide, { properties: Object.fromEntries(names.map((name) => [name, {}])) });
    const db = await open({ ...location, models: [Wide] });
    await schemaless.put(wide(2, 300));

    for (const i of [0, 9, 10, 263, 264, 265, 299]) {
      const found = await db.query("Wide").where(`p${i}`, "<=", 299).keys();
      expect(found.map(({ id }) => id)).toEqual(i < 10 ? [1, 2] : [2]);
    }
    const { indexes } = await db.stats();
    expect(indexes.map(({ name, rows }) => [name, rows])).toEqual(
      names.toSorted().map((name) => [`Wide.${name}`, 2]),
    );
    expect(await db.check()).toMatchObject({ ok: true, indexRows: 600 });
  });

  test("an older deployment keeps a new index right, during the build and after it", async () => {
    const location = await engine.locate();
    const old = await deploy(location);
    await old.putAll(users(600));
    let building = true;
    const writing = (async () => {
      for (let n = 1; building && n < 40; n++) {
        await old.put(user(((n * 67) % 600) + 1, { team: "even", rank: -n }));
        await old.delete(Key.of("User", ((n * 131) % 600) + 1));
        await new Promise(setImmediate);
      }
    })();
    const db = await deploy(location, { ...BY_TEAM, ...UNIQUE_EMAIL });
    building = false;
    await writing;
    await old.put(user(5000));
    await expectSoundRanking(db);
    await refused(old.put(user(5001, { email: "5000@example.com" })), "UNIQUE_VIOLATION");
  });

  test("duplicates under a new unique index are reported by key, and the database stays usable", async () => {
    const location = await engine.locate();
    const first = await deploy(location);
    await first.putAll([...users(520), user(2, { email: "same" }), user(510, { email: "same" })]);
    await first.close();
    await refused(deploy(location, UNIQUE_EMAIL), "UNIQUE_VIOLATION", "/User:2 and /User:510");

    const old = await deploy(location);
    expect(await stateOf(old, "User(unique: email)")).toBeUndefined();
    await old.put(user(3, { email: "same" }));
    await old.putAll([user(2), user(3)]);
    await old.close();
    const User = userModel(UNIQUE_EMAIL);
    const db = await open({ ...location, models: [User] });
    expect((await db.getBy(User, "email", "same"))?.id).toBe(510);
  });

  test("an index that stored entities overfill fails the open and is taken out again", async () => {
    const location = await engine.locate();
    const items = Array.from({ length: 200 }, (_, i) => i);
    const old = await deploy(location);
    await old.putAll([...users(2), user(3, { team: items, rank: items })]);
    await old.close();
    await refused(deploy(location, BY_TEAM), "LIMIT_EXCEEDED", COMPOSITE);
    expect(await stateOf(await deploy(location), COMPOSITE)).toBeUndefined();
  });

  test("a read-only handle builds nothing, and answers rightly without its new indexes", async () => {
    const location = await engine.locate();
    const old = await deploy(location);
    await old.putAll(users(4));
    await old.close();
    const User = userModel({ ...BY_TEAM, properties: { bio: {}, email: { unique: true } } });
    const db = await open({ ...location, models: [User], readOnly: true });

    expect(ids(await ranking(db).all())).toEqual([4, 2]);
    expect((await ranking(db).explain()).text).not.toContain(COMPOSITE);
    expect(ids(await db.query(User).where("bio", ">", "bio 2").all())).toEqual([3, 4]);
    await refused(db.getBy(User, "email", "3@example.com"), "INVALID_QUERY", "is not built");
    await refused(db.dropIndex("User.nothing"), "READ_ONLY");
    await refused(
      db.migrate(User, () => {}),
      "READ_ONLY",
    );
  });

  test("an index outlives its declaration until it is dropped, and can come back", async () => {
    const location = await engine.locate();
    const first = await deploy(location, { ...BY_TEAM, ...UNIQUE_EMAIL });
    await first.putAll(users(6));
    await refused(first.dropIndex(COMPOSITE), "INVALID_ARGUMENT", "still declares");
    await first.close();

    const db = await deploy(location, { properties: { rank: { index: false } } });
    expect(await db.indexes()).toContainEqual({
      name: COMPOSITE,
      kind: "User",
      type: "composite",
      state: "ready",
    });
    await refused(db.dropIndex("User.rank"), "INVALID_ARGUMENT", `${COMPOSITE} needs User.rank`);
    await refused(db.dropIndex("User(nothing)"), "NOT_FOUND");
    for (const name of [COMPOSITE, "User.rank", "User(unique: email)"]) await db.dropIndex(name);
    expect((await db.indexes()).map(({ name }) => name)).toEqual(["User.email", "User.team"]);
    await refused(ranking(db).all(), "INVALID_QUERY", "not indexed");
    await db.putAll([user(2, { rank: 9, email: "1@example.com" })]);
    await db.delete(Key.of("User", 4));
    await db.close();

    const again = await deploy(location, BY_TEAM);
    await expectSoundRanking(again);
    expect(ids(await again.query("User").orderBy("rank").all())).toEqual([1, 3, 5, 6, 2]);
  });

  test("migrate stores a new default and renames a property", async () => {
    const location = await engine.locate();
    const old = await open(location);
    await old.putAll(Array.from({ length: 250 }, (_, i) => user(i + 1, { nick: `n${i + 1}` })));
    await old.close();
    class User extends Model {
      plan = "free";
      bio?: string;
    }
    defineModel(User, { properties: { plan: {}, bio: {} } });
    const db = await open({ ...location, models: [User] });
    expect(await db.query(User).where("plan", "=", "free").count()).toBe(0);
    const migrated = await db.migrate(User, (entity, undeclared) => {
      entity.bio = undeclared.nick as string;
      delete undeclared.nick;
    });
    expect(migrated).toBe(250);
    expect(await db.query(User).where("plan", "=", "free").count()).toBe(250);
    expect(ids(await db.query(User).where("bio", "=", "n222").all())).toEqual([222]);
    expect(await db.query("User").where("nick", "!=", null).count()).toBe(0);
  });

  test("migrate loses no write and revives no entity that is deleted meanwhile", async () => {
    const User = userModel();
    const db = await engine.open({ models: [User] });
    await db.putAll(users(10));
    const { promise: reached, resolve: reach } = signal();
    const { promise: written, resolve: write } = signal();
    const migrating = db.migrate(User, async (entity) => {
      entity.rank! += 100;
      reach();
      await written;
    });
    await reached;
    await db.put(user(3, { team: "moved" }));
    await db.delete(User.key(4));
    write();

    expect(await migrating).toBe(9);
    expect(await db.get(User.key(3))).toMatchObject({ team: "moved", rank: 103 });
    expect(await db.query(User).sum("rank")).toBe(55 - 4 + 900);
  });
});

function signal(): { promise: Promise<void>; resolve: () => void } {
  let resolve!: () => void;
  return { promise: new Promise<void>((settle) => (resolve = settle)), resolve };
}

async function pausedBuild() {
  const path = temporaryDirectory();
  const old = await deploy({ path });
  await old.putAll(users(1100));
  const child = startChild(new URL("other-process.ts", import.meta.url), ["build", path]);
  await child.printed("paused");
  return { path, old, child };
}

test("a killed build is never used, and the next open resumes it", async () => {
  const { path, old, child } = await pausedBuild();
  child.process.kill("SIGKILL");
  await child.exited;
  expect(await stateOf(old, COMPOSITE)).toBe("building");
  expect((await ranking(old).explain()).text).not.toContain(COMPOSITE);
  expect(await ranking(old).keys()).toHaveLength(550);

  const counts: number[] = [];
  const options: DatastoreOptions = { path, onIndexProgress: ({ entities }) => counts.push(entities) };
  await expectSoundRanking(await deploy(options, { ...BY_TEAM, ...UNIQUE_EMAIL }));
  expect(counts).toEqual([1000, 1100, 1100]);
});

test("a build in another process keeps the writes made behind it and ahead of it", async () => {
  const { old, child } = await pausedBuild();
  await old.putAll([
    user(2, { rank: 5000 }),
    user(900, { team: "odd" }),
    user(901, { team: "even" }),
    user(2000),
  ]);
  await old.deleteAll([Key.of("User", 4), Key.of("User", 904)]);
  child.process.stdin!.end("\n");
  expect(await child.exited, child.output.stderr).toMatchObject({ code: 0 });

  await expectSoundRanking(old);
  await old.putAll([user(3000, { email: "4@example.com" }), user(3001, { email: "904@example.com" })]);
  await refused(old.put(user(3002, { email: "900@example.com" })), "UNIQUE_VIOLATION");
});

test("index: false on an object spares the index of a dotted path within it", async () => {
  const path = temporaryDirectory();
  const plain = await open({ path });
  // An import can declare such a path alone, which a model cannot.
  const declared = {
    kind: "Box",
    indexed: ["o.x"],
    excluded: [],
    indexes: [],
    references: [],
    searches: [],
    expiresAt: undefined,
  };
  await declareKinds(scopeOf(plain).database.store, [declared]);
  class Box extends Model {}
  await open({ path, models: [defineModel(Box, { properties: { o: { index: false } } })] });
  await plain.put(new Entity(Key.of("Box", 1), { o: { x: { deep: 1 } } }));
  expect(await plain.query("Box").where("o.x.deep", "=", 1).count()).toBe(1);
});
