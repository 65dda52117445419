import { setImmediate as tick } from "node:timers/promises";
import {
  AfterLoad,
  BeforeDelete,
  BeforeSave,
  CreatedAt,
  Id,
  Kind,
  Model,
  Property,
  UpdatedAt,
} from "ancestore";
import { beforeEach, expect, test } from "vitest";
import { open } from "../support/engines.js";
import { fails } from "./failures.js";
import { storedAt } from "./stored.js";

let calls: string[] = [];
beforeEach(() => void (calls = []));

abstract class Stamped extends Model {
  @CreatedAt() createdAt!: Date;
  @UpdatedAt() @Property({ name: "modified" }) updatedAt!: Date;
  @BeforeSave() first() {
    calls.push("base");
  }
}

class Counter {
  @Property() count = 0;
}

@Kind()
class Page extends Stamped {
  @Id() id = "home";
  @Property() title = "Home";
  @Property({ required: true }) slug?: string;
  @Property() history: string[] = [];
  @Property() due = new Date(0);
  @Property({ type: Counter }) saves = new Counter();
  state = "new";
  refuses = false;

  @BeforeSave() async prepare() {
    await tick();
    calls.push("save");
    this.slug = this.title.toLowerCase();
    this.history.push(this.title);
    this.due.setTime(this.due.getTime() + 1);
    this.saves.count++;
    this.#obey();
  }

  @AfterLoad() async loaded() {
    await tick();
    this.state = "loaded";
    this.#obey();
  }

  @BeforeDelete() async leaving() {
    await tick();
    calls.push(`delete ${this.title}`);
    this.state = "deleted";
    this.#obey();
  }

  #obey() {
    if (this.refuses) throw new RangeError("refused");
  }
}

const models = [Page];

test("the clock sets both timestamps on the first write, and only updatedAt afterwards", async () => {
  let now = 1000;
  const db = await open({ models, clock: () => now });
  const page = await db.create(Page.of());
  expect(page).toMatchObject({ createdAt: new Date(1000), updatedAt: new Date(1000) });
  now = 2000;
  await db.update(page);
  expect(page).toMatchObject({ createdAt: new Date(1000), updatedAt: new Date(2000) });
  expect(await storedAt(db, page.key)).toMatchObject({ createdAt: new Date(1000), modified: new Date(2000) });
});

test("a new instance put over an entity keeps its createdAt, unless it brings one", async () => {
  let now = new Date(1000);
  const db = await open({ models, clock: { now: () => now } });
  await db.put(Page.of());
  now = new Date(2000);
  expect((await db.put(Page.of())).createdAt).toEqual(new Date(1000));
  await db.put(Page.of({ createdAt: new Date(5), updatedAt: new Date(5) }));
  expect(await db.get(Page.key("home"))).toMatchObject({ createdAt: new Date(5), updatedAt: now });
});

test("a batch has one timestamp", async () => {
  let now = 0;
  const db = await open({ models, clock: () => ++now });
  const [a, b] = await db.putAll([Page.of({ id: "a" }), Page.of({ id: "b" })]);
  expect(a.updatedAt).toEqual(b.updatedAt);
});

test("save hooks are awaited before the values are checked, a base class's first", async () => {
  const db = await open({ models });
  const { key } = await db.create(Page.of());
  expect(calls).toEqual(["base", "save"]);
  expect(await storedAt(db, key)).toMatchObject({ slug: "home" });
});

test("a save hook that throws fails the whole batch with its own error", async () => {
  const db = await open({ models });
  await expect(db.putAll([Page.of(), Page.of({ id: "b", refuses: true })])).rejects.toThrow(RangeError);
  expect(await db.query(Page).count()).toBe(0);
});

test("a failed write takes back what hooks changed, within arrays, dates and embedded instances too", async () => {
  const db = await open({ models });
  await db.create(Page.of());
  const page = Page.of();
  const { history } = page;
  await fails(db.create(page), "ALREADY_EXISTS");
  expect(page).toStrictEqual(Page.of());
  expect(page.history).toBe(history);
});

test("load hooks are awaited on every way to read", async () => {
  const db = await open({ models });
  const { key, state } = await db.create(Page.of());
  expect(state).toBe("new");
  const read = [
    await db.get(key),
    ...(await db.getAll([key])),
    await db.load(Page.of()),
    await db.query(Page).first(),
  ];
  expect(read.map((page) => page?.state)).toEqual(["loaded", "loaded", "loaded", "loaded"]);
});

test("a load hook that throws leaves the instance as it was", async () => {
  const db = await open({ models });
  await db.create(Page.of({ title: "Stored" }));
  const page = Page.of({ refuses: true });
  await expect(db.load(page)).rejects.toThrow("refused");
  expect(page).toStrictEqual(Page.of({ refuses: true }));
});

test("a delete by key loads the entity for its hook, and runs none if it is absent", async () => {
  const db = await open({ models });
  const { key } = await db.create(Page.of({ title: "Stored" }));
  calls = [];
  await db.delete(key);
  await db.delete(key);
  expect(calls).toEqual(["delete Stored"]);
});

test("a delete hook runs once for an entity that a batch names several times", async () => {
  const db = await open({ models });
  const page = await db.create(Page.of());
  calls = [];
  await db.deleteAll([page.key, page, page, page.key]);
  expect(calls).toEqual(["delete Home"]);
  expect(page.state).toBe("deleted");
});

test("a delete hook that throws leaves the entity and the instance as they were", async () => {
  const db = await open({ models });
  const page = await db.create(Page.of());
  page.refuses = true;
  await expect(db.delete(page)).rejects.toThrow("refused");
  expect(page.state).toBe("new");
  expect(await db.has(page.key)).toBe(true);
});
