import { setTimeout as sleep } from "node:timers/promises";
import { BeforeDelete, BeforeSave, Entity, Id, Key, Kind, Model, Property, type Datastore } from "ancestore";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { fails } from "../../model/failures.js";
import { onEachEngine, open } from "../../support/engines.js";
import { collectWarnings } from "../../support/warnings.js";

const HOOKS: Record<string, (() => unknown) | undefined> = {
  "no hook": undefined,
  "an empty hook": () => {},
  "an empty async hook": async () => {},
  "a slow hook": () => sleep(15),
};

function modelWith(hook: (() => unknown) | undefined) {
  class Item extends Model {
    @Id(String) id = "a";
    @Property(Number) n = 0;
    @Property([String]) tags: string[] = [];
    run() {
      return hook?.();
    }
  }
  const method = Object.getOwnPropertyDescriptor(Item.prototype, "run")!;
  if (hook) for (const decorator of [BeforeSave(), BeforeDelete()]) decorator(Item.prototype, "run", method);
  Kind("Item")(Item);
  return Item;
}

describe.each(Object.entries(HOOKS))("with %s", (_, hook) => {
  const Item = modelWith(hook);
  const models = [Item];

  onEachEngine((engine) => {
    test("the last call on a key decides, in a view and in a transaction too", async () => {
      const db = await engine.open({ models, cache: true });
      const key = Item.key("a");
      const both = async (handle: Pick<Datastore, "put" | "putAll" | "delete" | "get" | "modify">) => {
        await Promise.all([handle.put(Item.of()), handle.delete(key)]);
        expect(await handle.get(key)).toBeUndefined();
        await Promise.all([handle.put(Item.of()), handle.delete(key), handle.put(Item.of({ n: 2 }))]);
        expect((await handle.get(key))?.n).toBe(2);
        await Promise.all([
          handle.putAll([Item.of({ id: "b" }), Item.of()]),
          handle.put(new Entity(key, { n: 3 })),
        ]);
        expect((await handle.get(key))?.n).toBe(3);
        await Promise.all([handle.put(Item.of({ n: 10 })), handle.modify(key, (item) => item.n++)]);
        expect((await handle.get(key))?.n).toBe(11);
      };
      await both(db);
      await both(db.namespace("acme"));
      await db.transaction(both);
    });
  });

  test("what the caller changes after the call is not stored, and stays on the instance", async () => {
    const db = await open({ models });
    const [a, b] = [Item.of({ n: 1 }), Item.of({ id: "b", n: 1 })];
    const saved = db.putAll([a, b]);
    for (const item of [a, b]) item.tags.push(`${(item.n = 7)}`);
    await saved;
    expect(await db.getAll([a.key, b.key])).toMatchObject([0, 1].map(() => ({ n: 1, tags: [] })));
    expect([a, b]).toMatchObject([0, 1].map(() => ({ n: 7, tags: ["7"] })));
  });

  test("a failed write leaves the caller's later change, and holds up no later write", async () => {
    const db = await open({ models });
    const item = await db.create(Item.of());
    const failed = db.create(item);
    item.n = 7;
    const next = db.put(Item.of({ n: 2 }));
    await fails(failed, "ALREADY_EXISTS");
    await next;
    expect([item.n, (await db.get(item.key))?.n]).toEqual([7, 2]);
  });
});

test("a hook may write the very key that is being saved or deleted", async () => {
  @Kind()
  class Page extends Model {
    @Id(String) id = "home";
    @BeforeSave() @BeforeDelete() async touch() {
      await sleep(1);
      await db.put(new Entity(Key.of("Page", "home"), { touched: true }));
    }
  }
  const db = await open({ models: [Page] });
  await Promise.all([db.put(Page.of()), db.delete(Page.key("home"))]);
  expect(await db.has(Page.key("home"))).toBe(false);
});

test("what an async hook sets is stored by each of two saves of one instance, and taken back on a failure", async () => {
  @Kind()
  class Page extends Model {
    @Id(String) id = "home";
    @Property(String) slug?: string;
    @Property(Number) n = 0;
    @BeforeSave() async derive() {
      await null;
      this.slug = "set";
    }
  }
  const db = await open({ models: [Page] });
  const page = Page.of();
  await Promise.all([db.put(page), db.put(page)]);
  expect((await db.get(page.key))?.slug).toBe("set");

  const twin = Page.of();
  const failed = db.create(twin);
  twin.n = 7;
  await fails(failed, "ALREADY_EXISTS");
  expect(twin).toMatchObject({ slug: undefined, n: 7 });
});

test("a hook that waits for a later write to its key lets that go first in the end, with a warning", async () => {
  @Kind()
  class Config extends Model {
    @Id(String) id = "a";
    @BeforeSave() async wait() {
      await seeded;
    }
  }
  const db = await open({ models: [Config] });
  const warnings = collectWarnings();
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  onTestFinished(() => void vi.useRealTimers());
  const seeded = Promise.resolve().then(() => db.put(new Entity(Key.of("Config", "a"))));
  await Promise.all([db.put(Config.of()), vi.advanceTimersByTimeAsync(5000)]);
  expect(warnings).toEqual([expect.stringContaining("/Config:a")]);
});
