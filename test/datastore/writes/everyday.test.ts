import { BeforeSave, Entity, ExpiresAt, Key, Kind, Model, Property, Subkind } from "ancestore";
import { expect, test } from "vitest";
import { fails } from "../../model/failures.js";
import { onEachEngine, open } from "../../support/engines.js";
import { ada, Issue, Label, models, User } from "../tracker.js";

const times = <T>(count: number, make: (i: number) => T) => Array.from({ length: count }, (_, i) => make(i));

@Kind()
class Account extends Model {
  @Property(String, { unique: true }) email!: string;
  @BeforeSave() tidy() {
    this.email = this.email.toLowerCase();
  }
}

onEachEngine((engine) => {
  test("of concurrent calls of getOrCreate, one creates and all get that entity", async () => {
    const location = await engine.locate();
    const handles = await Promise.all(
      times(2, () => open({ ...location, models: [...models, Account], cache: true })),
    );
    const db = (i: number) => handles[i % 2]!.namespace("acme");
    for (const call of [
      (i: number) => db(i).getOrCreate(User.of({ key: ada, seat: i })),
      (i: number) =>
        db(i).getOrCreate(User.of({ handle: `${i}`, org: "a", seat: 1 }), { by: ["seat", "org"] }),
      (i: number) => db(i).getOrCreate(Account.of({ email: "Ada@Example" }), { by: "email" }),
      (i: number) => db(i).transaction((tx) => tx.getOrCreate(Account.of({ email: "bob" }), { by: "email" })),
    ]) {
      const results = await Promise.all(times<Promise<{ entity: Model; created: boolean }>>(6, call));
      expect(results.filter(({ created }) => created)).toHaveLength(1);
      expect(new Set(results.map(({ entity }) => entity.key.toString())).size).toBe(1);
    }
    expect((await db(0).getBy(User, ["org", "seat"], ["a", 1]))?.org).toBe("a");
    expect([
      (await db(0).getBy(User, { seat: 1, org: "a" }))?.org,
      await db(0).getBy(User, { seat: 2, org: "a" }),
    ]).toEqual(["a", undefined]);
  });

  test("modify with create counts every concurrent call, from nothing", async () => {
    const db = await engine.open({ models });
    const bump = () => db.modify(ada, (user) => user.seat!++, { create: () => User.of({ seat: 10 }) });
    await Promise.all(times(8, bump));
    expect((await db.get(ada))?.seat).toBe(18);
  });

  test("modifyAll changes each result once, though the change moves it ahead in the order", async () => {
    const db = await engine.open({ models });
    await db.putAll(times(260, (i) => Issue.of({ points: i, status: i < 250 ? "open" : "closed" })));
    const opened = db.query(Issue).where("status", "=", "open");
    expect(await opened.orderBy("points").modifyAll((issue) => (issue.points! += 1000))).toBe(250);
    expect(
      await opened.aggregate({
        least: ["min", "points"],
        most: ["max", "points"],
        writes: ["sum", "version"],
      }),
    ).toEqual({ least: 1000, most: 1249, writes: 500 });
    const undone = db.transaction(async (tx) => {
      expect(
        await tx
          .query(Issue)
          .limit(3)
          .modifyAll((issue) => (issue.status = "gone")),
      ).toBe(3);
      throw new RangeError("undo");
    });
    await expect(undone).rejects.toThrow("undo");
    expect([
      await opened.exists(),
      await db.query(Issue).where("status", "=", "gone").exists(),
      await opened.offset(250).exists(),
    ]).toEqual([true, false, false]);
  });

  test("kinds and namespaces list the names that living entities use", async () => {
    @Kind()
    class Session extends Model {
      @ExpiresAt() until = new Date(5);
    }
    let now = 0;
    const db = await engine.open({ models: [Session, User], clock: () => now });
    await db.putAll([new Entity(Key.of("B", 1)), new Entity(Key.of("A", 1, "C", 1, { namespace: "é" }))]);
    await db.namespace("acme").putAll([Session.of(), new Entity(Key.of("B", 1))]);
    await db.namespace("brief").put(Session.of());
    expect([await db.kinds(), await db.namespaces()]).toEqual([
      ["B", "C", "Session"],
      ["", "acme", "brief", "é"],
    ]);
    now = 5;
    expect([
      await db.namespaces(),
      await db.namespace("acme").kinds(),
      await db.namespace("acme").namespaces(),
    ]).toEqual([["", "acme", "é"], ["B"], ["acme"]]);
    expect(await db.transaction(async (tx) => (await tx.put(User.of({ key: ada })), tx.kinds()))).toEqual([
      "B",
      "C",
      "User",
    ]);
  });
});

test("modifyAll leaves an entity that another writer has taken out of the results", async () => {
  const db = await open({ models });
  const [, second] = await db.putAll([Issue.of(), Issue.of()]);
  let interfered = false;
  const changed = await db
    .query(Issue)
    .where("status", "=", "open")
    .modifyAll(async (issue) => {
      if (!interfered)
        await ((interfered = true), db.modify(second.key, (other) => (other.status = "closed")));
      issue.points = 1;
    });
  expect([changed, (await db.get(second.key))?.points]).toEqual([1, undefined]);
});

test("getOrCreate and modify refuse what they cannot do as asked", async () => {
  @Subkind()
  class Admin extends User {}
  const db = await open({ models: [...models, Admin] });
  await db.put(User.of({ key: ada, email: "a" }));
  await fails(db.getOrCreate(Issue.of()), "MISSING_ID");
  await fails(db.getOrCreate(User.of({ handle: "b", org: "a" }), { by: "org" }), "INVALID_QUERY", "unique");
  await fails(db.getOrCreate(User.of({ handle: "b", email: "a" })), "UNIQUE_VIOLATION");
  await fails(db.getOrCreate(User.of({ handle: "b" }), { by: "email" }), "INVALID_VALUE", "email");
  await fails(db.getOrCreate(Admin.of({ key: ada })), "ALREADY_EXISTS");
  await fails(
    db.modify(User.key("b"), () => {}, { create: () => User.of({ handle: "c" }) }),
    "INVALID_KEY",
    "/User:c",
  );
  expect(await db.query(User).count()).toBe(1);
});

test("an email address is unique, found and sorted without regard to case, by a computed property", async () => {
  @Kind()
  class Person extends Model {
    @Property(String, { required: true, index: false }) email!: string;
    @Property(String, { unique: true, hidden: true }) get emailKey() {
      return this.email?.normalize().toLowerCase();
    }
  }
  const db = await open({ models: [Person], strictModels: true });
  await db.putAll(["Zed@x", "ada@x", "Bob@x"].map((email) => Person.of({ email })));
  await fails(db.put(Person.of({ email: "ADA@x" })), "UNIQUE_VIOLATION");
  expect((await db.getOrCreate(Person.of({ email: "bOB@x" }), { by: "emailKey" })).entity.email).toBe(
    "Bob@x",
  );
  expect((await db.query(Person).orderBy("emailKey").all()).map(({ email }) => email)).toEqual([
    "ada@x",
    "Bob@x",
    "Zed@x",
  ]);
});

onEachEngine((engine) => {
  test("a bulk write that fails part of the way fails its transaction, even if that catches the error", async () => {
    const db = await engine.open({ models });
    const users = await db.putAll(times(100, (i) => User.of({ handle: `u${100 + i}` })));
    const last = users.at(-1)!.key;
    await db.put(Issue.of({ author: last }));
    const change = (user: User) =>
      user.key.equals(last) ? Promise.reject(new Error("no")) : (user.org = "x");
    const ignore = () => {};
    await expect(db.transaction((tx) => tx.query(User).modifyAll(change).catch(ignore))).rejects.toThrow(
      "no",
    );
    await fails(
      db.transaction((tx) => tx.query(User).deleteAll().catch(ignore)),
      "REFERENCED",
    );
    expect(await db.query(User).where("org", "=", null).count()).toBe(100);

    await db.transaction(async (tx) => {
      await tx.query(User).where("key", "=", last).deleteAll().catch(ignore);
      await tx.put(Label.of({ name: "kept" }));
    });
    expect(await db.has(Label.key("kept"))).toBe(true);
  });
});
