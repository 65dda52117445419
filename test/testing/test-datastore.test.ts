import { Datastore, memory } from "ancestore";
import { openTestDatastore, TestClock } from "ancestore/testing";
import Keyv from "keyv";
import { expect, onTestFinished, test, vi } from "vitest";
import { SortedMap } from "../../src/engine/memory/sorted-map.js";
import { Account, failure, Note, open, Post } from "./models.js";

const ada = Account.key("ada");
const changes = { retain: { age: 60_000 } };

async function threeIds(db: Datastore) {
  const ids = [];
  for (let i = 0; i < 3; i++) ids.push((await db.create(Note.of())).id);
  return ids;
}

test("each test database is empty, and leaves no timer even while it is open", async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const [one, other] = [await open({ cache: true, changes }), await open({ cache: true })];
  await one.create(Account.of({ name: "ada" }));
  expect([await one.has(ada), await other.has(ada)]).toEqual([true, false]);
  expect(vi.getTimerCount()).toBe(0);
});

test("options that a test database cannot honour are refused", async () => {
  await expect(openTestDatastore({ path: "./data" } as never)).rejects.toMatchObject(
    failure("INVALID_ARGUMENT", /no option "path"/),
  );
  await expect(openTestDatastore({ now: new Date("soon") })).rejects.toMatchObject(
    failure("INVALID_ARGUMENT"),
  );
});

test("the clock decides timestamps and expiry, cached or not", async () => {
  const db = await open({ now: new Date("2031-05-06"), cache: true });
  expect((await db.create(Post.of({ parent: ada }))).createdAt).toEqual(new Date("2031-05-06"));
  const { key } = await db.create(Note.of({ expiresAt: new Date("2031-05-06T00:00:01Z") }));
  db.clock.advance(999);
  expect(await db.has(key)).toBe(true);
  db.clock.advance(2);
  expect([await db.has(key), await db.query(Note).count()]).toEqual([false, 0]);
  expect((await db.sweep()).entities).toBe(1);
});

test("a clock serves any database, and refuses what is not a time", async () => {
  const clock = new TestClock();
  const db = await Datastore.open({ engine: memory(), models: [Account, Post], clock });
  onTestFinished(() => db.close());
  clock.now().setFullYear(1999);
  expect(clock.now()).toEqual(new Date("2020-01-01"));
  clock.set(-5);
  expect((await db.create(Post.of({ parent: ada }))).createdAt).toEqual(new Date(-5));
  expect(() => clock.advance(-1)).toThrow(/at least 0/);
  expect(() => clock.set("2020" as never)).toThrow(/valid Date/);
});

test("ids repeat in a new database, after a reset, and in each fork", async () => {
  const db = await open();
  expect(await threeIds(db)).toEqual([1, 2, 3]);
  await db.create(Note.of());
  const inFork = await threeIds(await db.fork());
  expect(await threeIds(await db.fork())).toEqual(inFork);
  expect(Math.min(...inFork)).toBeGreaterThan(4);
  await db.reset();
  expect(await threeIds(db)).toEqual([1, 2, 3]);
});

test.each([true, { store: new Keyv() }])(
  "a reset clears rows, log and cache, and keeps indexes",
  async (cache) => {
    const db = await open({ cache, changes, strict: true });
    const indexes = await db.indexes();
    await db.createAll([Account.of({ name: "ada", email: "a@x" }), Post.of({ parent: ada })]);
    await db.namespace("acme").create(Note.of());
    await db.get(ada);
    await db.getBy(Account, "email", "a@x");
    db.clock.advance(5);
    db.faults.fail({ times: Infinity });

    await db.reset();
    expect([await db.get(ada), await db.getBy(Account, "email", "a@x")]).toEqual([undefined, undefined]);
    expect([await db.namespace("acme").query(Note).count(), await db.lastChangeOffset()]).toEqual([0, 0]);
    expect([db.clock.now(), await db.indexes()]).toEqual([new Date("2020-01-01"), indexes]);

    await db.createAll([Account.of({ name: "bob", email: "a@x" }), Post.of({ parent: ada, score: 7 })]);
    const drafts = await db.query(Post).where("status", "=", "draft").orderBy("score", "desc").all();
    expect(drafts.map(({ score }) => score)).toEqual([7]);
    expect(await db.lastChangeOffset()).toBe(2);
    await expect(db.create(Account.of({ name: "eve", email: "a@x" }))).rejects.toMatchObject(
      failure("UNIQUE_VIOLATION"),
    );
  },
);

test.each([true, { store: new Keyv() }])(
  "a fork's writes, cache, clock and faults are its own",
  async (cache) => {
    const base = await open({ cache });
    await base.create(Account.of({ name: "ada", email: "base" }));
    base.clock.set(1000);
    const all = [base, await base.fork(), await base.fork()] as const;
    const emails = async () => {
      const found = [];
      for (const db of all) found.push((await db.get(ada))?.email);
      return found;
    };
    expect(await emails()).toEqual(["base", "base", "base"]);
    await all[1].put(Account.of({ name: "ada", email: "fork" }));
    await base.delete(ada);
    expect(await emails()).toEqual([undefined, "fork", "base"]);

    all[1].clock.advance(1);
    expect(all.map(({ clock }) => clock.now().getTime())).toEqual([1000, 1001, 1000]);
    await all[1].reset();
    base.faults.fail({ times: Infinity });
    expect(await all[2].query(Account).count()).toBe(1);
    await base.close();
    expect((await (await all[2].fork()).get(ada))?.email).toBe("base");
    await expect(base.fork()).rejects.toMatchObject(failure("CLOSED"));
    await expect(base.reset()).rejects.toMatchObject(failure("CLOSED"));
  },
);

test("a fork touches as many rows of a large database as of a small one", async () => {
  const touched = [];
  for (const length of [1, 2000]) {
    const db = await open({ changes });
    await db.createAll(Array.from({ length }, () => Note.of()));
    const [get, set, scan] = (["get", "with", "scan"] as const).map((name) =>
      vi.spyOn(SortedMap.prototype, name),
    );
    const fork = await db.fork();
    touched.push([
      get!.mock.calls.length,
      set!.mock.calls.length,
      scan!.mock.results.flatMap((r) => r.value).length,
    ]);
    vi.restoreAllMocks();
    expect(await fork.query(Note).count()).toBe(length);
  }
  expect(touched[1]).toEqual(touched[0]);
});

test("a namespace's view shares the clock, and forks to a view of the same namespace", async () => {
  const db = await open();
  const acme = db.namespace("acme");
  await acme.create(Account.of({ name: "ada" }));
  expect(acme.clock).toBe(db.clock);
  expect((await (await acme.fork()).get(ada))?.key.namespace).toBe("acme");
});
