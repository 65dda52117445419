import { Entity, Id, Key, Kind, Model, Property, UpdatedAt } from "ancestore";
import { expect, test } from "vitest";
import { fails } from "../model/failures.js";
import { onEachEngine, open } from "../support/engines.js";

@Kind()
class User extends Model {
  @Id() name!: string;
  @Property({ type: Number }) age = 0;
}

@Kind()
class Note extends Model {
  @Id({ auto: true }) id!: number;
  @Property() text = "";
  @UpdatedAt() updatedAt!: Date;
}

const models = [User, Note];
const user = (name: string, age = 0) => User.of({ name, age });

onEachEngine((engine) => {
  test("create inserts and returns its argument, and refuses a key that is taken", async () => {
    const db = await engine.open({ models });
    const ada = user("ada", 36);
    expect(await db.create(ada)).toBe(ada);
    await fails(db.create(user("ada", 1)), "ALREADY_EXISTS", "/User:ada");
    expect(await db.get(ada.key)).toStrictEqual(ada);
  });

  test("update replaces, and refuses an entity that is absent or has no id", async () => {
    const db = await engine.open({ models });
    await fails(db.update(user("ada")), "NOT_FOUND", "/User:ada");
    await fails(db.update(Note.of()), "MISSING_ID");
    await db.create(user("ada", 1));
    await db.update(user("ada", 2));
    await db.updateAll([user("ada", 3)]);
    expect((await db.get(User.key("ada")))?.age).toBe(3);
  });

  test("put inserts or replaces, and the indexes follow", async () => {
    const db = await engine.open({ models });
    await db.put(user("ada", 1));
    await db.put(user("ada", 2));
    const count = (age: number) => db.query(User).where("age", "=", age).count();
    expect([await count(1), await count(2)]).toEqual([0, 1]);
    await db.delete(User.key("ada"));
    expect(await count(2)).toBe(0);
  });

  test("getAll answers in order, with gaps, and with an instance for each repeat", async () => {
    const db = await engine.open({ models });
    const [a, b] = await db.createAll([user("a"), user("b")]);
    const found = await db.getAll([b.key, User.key("missing"), a.key, a.key]);
    expect(found).toStrictEqual([b, undefined, a, a]);
    expect(found[2]).not.toBe(found[3]);
  });

  test("load fills an instance in place, and reloads one that was changed", async () => {
    const db = await engine.open({ models });
    await db.create(user("ada", 36));
    const ada = user("ada");
    expect(await db.load(ada)).toBe(ada);
    ada.age = 1;
    expect((await db.load(ada)).age).toBe(36);
    await fails(db.load(User.of()), "MISSING_ID");
  });

  test("loadAll fills every instance or none", async () => {
    const db = await engine.open({ models });
    await db.create(user("ada", 36));
    const ada = user("ada");
    await fails(db.loadAll([ada, user("bob")]), "NOT_FOUND", "/User:bob");
    expect(ada.age).toBe(0);
    const [, entity] = await db.loadAll([ada, new Entity(ada.key)]);
    expect([ada.age, entity.properties]).toEqual([36, { age: 36 }]);
  });

  test("delete takes instances, entities and keys, ignores what is absent, and leaves children", async () => {
    const db = await engine.open({ models });
    const [a, b, c] = await db.createAll([user("a"), user("b"), user("c")]);
    const child = await db.create(Note.of({ parent: a.key }));
    await db.deleteAll([a, new Entity(b.key), c.key, User.key("missing")]);
    expect(await Promise.all([a, b, c, child].map(({ key }) => db.has(key)))).toEqual([
      false,
      false,
      false,
      true,
    ]);
    expect(await db.has((await db.create(a)).key)).toBe(true);
  });

  test("deleteTree takes an entity and its descendants, and no sibling", async () => {
    const db = await engine.open({ models });
    const [a, ab] = await db.createAll([user("a"), user("ab")]);
    await db.createAll([Note.of({ parent: a.key }), new Entity(a.key.child("X", 1).child("Y"))]);
    expect(await db.deleteTree(a.key)).toBe(3);
    expect(await db.query().keys()).toEqual([ab.key]);
  });

  test("every operation takes an Entity", async () => {
    const db = await engine.open();
    const entity = await db.create(new Entity(Key.of("Loose"), { n: 1 }));
    expect(entity.key).toEqual(Key.of("Loose", 1));
    await db.update(new Entity(entity.key, { m: 2 }));
    expect((await db.load(entity)).properties).toEqual({ m: 2 });
    await db.modify(entity.key, ({ key }) => new Entity(key, { m: 3 }));
    expect(await db.get(entity.key)).toStrictEqual(new Entity(entity.key, { m: 3 }));
    await db.delete(entity);
    await fails(db.update(entity), "NOT_FOUND");
  });

  test("an empty batch is no error", async () => {
    const db = await engine.open();
    const results = [
      db.createAll([]),
      db.updateAll([]),
      db.putAll([]),
      db.getAll([]),
      db.loadAll([]),
      db.deleteAll([]),
    ];
    expect(await Promise.all(results)).toEqual([[], [], [], [], [], undefined]);
  });

  test("a failed mixed batch leaves the database and every instance as they were", async () => {
    const db = await engine.open({ models });
    await db.create(user("taken"));
    const [note, entity, fresh] = [Note.of(), new Entity(Key.of("Loose")), user("fresh")];
    await fails(db.createAll([note, entity, fresh, user("taken")]), "ALREADY_EXISTS");
    await fails(db.putAll([note, entity, fresh, user("bad", "old" as never)]), "INVALID_VALUE");
    await fails(db.updateAll([user("taken", 9), fresh]), "NOT_FOUND");
    expect(note).toStrictEqual(Note.of());
    expect([note.hasKey, entity.key.isComplete]).toEqual([false, false]);
    expect(await db.query().all()).toEqual([user("taken")]);
    await db.createAll([note, entity, fresh]);
    expect(await db.getAll([note.key, entity.key, fresh.key])).toStrictEqual([note, entity, fresh]);
  });

  test("of two writes to a key in one batch the last wins, and two creates clash", async () => {
    const db = await engine.open({ models });
    await fails(db.createAll([user("a"), user("a")]), "ALREADY_EXISTS");
    await db.putAll([user("a", 1), user("a", 2)]);
    expect(await db.query(User).where("age", ">", 0).all()).toEqual([user("a", 2)]);
    const note = Note.of();
    await fails(db.createAll([note, note]), "ALREADY_EXISTS");
    await db.putAll([note, note]);
    expect(await db.query(Note).count()).toBe(1);
  });

  test("a write that fails takes no concurrent write with it", async () => {
    const db = await engine.open({ models });
    await db.create(user("taken"));
    const writes = Array.from({ length: 30 }, (_, i) =>
      db.createAll([user(`u${i}`), user(i % 10 === 5 ? "taken" : `v${i}`)]),
    );
    const results = await Promise.allSettled(writes);
    expect(results.flatMap(({ status }, i) => (status === "rejected" ? i : []))).toEqual([5, 15, 25]);
    expect(await db.query(User).count()).toBe(55);
    expect(await db.has(User.key("u5"))).toBe(false);
  });

  test("of many concurrent creates of one key exactly one wins", async () => {
    const db = await engine.open({ models });
    const results = await Promise.allSettled(Array.from({ length: 50 }, (_, i) => db.create(user("ada", i))));
    const winners = results.flatMap((result) => (result.status === "fulfilled" ? result.value : []));
    expect(winners).toEqual([await db.get(User.key("ada"))]);
  });

  test("concurrent puts of one key leave the index rows of just one", async () => {
    const db = await engine.open({ models });
    await Promise.all(Array.from({ length: 20 }, (_, i) => db.put(user("ada", i))));
    const counts = await Promise.all(
      Array.from({ length: 20 }, (_, i) => db.query(User).where("age", "=", i).count()),
    );
    const { age } = await db.load(user("ada"));
    expect(counts).toEqual(counts.map((_, i) => (i === age ? 1 : 0)));
  });

  test("the key of every row of a query gets that row", async () => {
    const db = await engine.open({ models });
    const parent = Key.of("Root", 2n ** 63n - 1n, "Odd", "1:2/\0");
    await db.putAll([Note.of({ parent }), User.of({ parent, name: "007" }), new Entity(parent)]);
    const rows = await db.query().ancestor(parent.root).all();
    expect(rows).toHaveLength(3);
    expect(await db.getAll(rows.map(({ key }) => key))).toStrictEqual(rows);
  });
});

test("a bad argument gives a rejection that says what was expected", async () => {
  const db = await open({ models });
  const key = User.key("ada");
  await fails(db.get(key.urlsafe() as never), "INVALID_KEY", "Key.fromUrlsafe");
  await fails(db.get(Key.of("User")), "INVALID_KEY", "complete");
  await fails(db.get(key, { cahce: false } as never), "INVALID_ARGUMENT", "cahce");
  await fails(db.getAll(key as never), "INVALID_ARGUMENT", "array");
  await fails(db.put({ name: "ada" } as never), "INVALID_ARGUMENT", "Model.of");
  await fails(db.put([user("ada")] as never), "INVALID_ARGUMENT", "putAll");
  await fails(db.putAll(user("ada") as never), "INVALID_ARGUMENT", "array");
  await fails(db.put(new Entity(key, new Map([["age", 1]]) as never)), "INVALID_ARGUMENT", "plain object");
  await fails(db.put(new Entity("ada" as never)), "INVALID_ARGUMENT", "must be a Key");
  await fails(db.load(key as never), "INVALID_ARGUMENT", "load");
  await fails(db.delete(Note.of()), "MISSING_ID");
  await fails(db.modify(key, undefined as never), "INVALID_ARGUMENT", "function");
});

test("no operation answers rubbish with anything but a DatastoreError", async () => {
  const db = await open({ models });
  const single = ["create", "update", "put", "get", "load", "delete"];
  const loose = db as unknown as Record<string, (argument: unknown) => Promise<unknown>>;
  for (const bad of [undefined, null, 5, "ada", {}, User, Symbol()] as never[]) {
    const calls = [
      ...single.flatMap((name) => [
        loose[name]!(bad),
        loose[`${name}All`]!(bad),
        loose[`${name}All`]!([bad]),
      ]),
      db.has(bad),
      db.deleteTree(bad),
      db.allocateIds(User, bad),
    ];
    for (const result of await Promise.allSettled(calls))
      expect(result).toMatchObject({ reason: { name: "DatastoreError" } });
  }
});

test("a frozen instance is refused before anything is written", async () => {
  const db = await open({ models });
  await fails(db.create(Object.freeze(Note.of()) as Note), "INVALID_ARGUMENT", "frozen");
  await fails(db.load(Object.freeze(user("ada")) as User), "INVALID_ARGUMENT", "frozen");
  expect(await db.query(Note).count()).toBe(0);
});
