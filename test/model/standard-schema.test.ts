import { defineModel, Entity, Model, Property, type PropertyOptions } from "ancestore";
import * as v from "valibot";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { open } from "../support/engines.js";
import { fails } from "./failures.js";
import { storedAt } from "./stored.js";

async function openWith(options: PropertyOptions) {
  class Item extends Model {
    id = "a";
    value: unknown;
  }
  defineModel(Item, { id: "id", properties: { value: options } });
  return { Item, db: await open({ models: [Item] }) };
}

class Address {
  @Property() zip = "";
  @Property() get area() {
    return this.zip.slice(0, 1);
  }
}

const isFree = async (name: string) => name !== "taken";

describe.each([
  {
    library: "zod",
    name: z.string().trim().min(2, "too short"),
    free: z.string().trim().refine(isFree, "in use"),
    addresses: z.array(z.object({ zip: z.string().trim() })),
  },
  {
    library: "valibot",
    name: v.pipe(v.string(), v.trim(), v.minLength(2, "too short")),
    free: v.pipeAsync(v.string(), v.trim(), v.checkAsync(isFree, "in use")),
    addresses: v.array(v.object({ zip: v.pipe(v.string(), v.trim()) })),
  },
])("with $library", ({ name, free, addresses }) => {
  test("what a schema returns is stored and lands on the instance", async () => {
    const { db, Item } = await openWith({ schema: name });
    const item = await db.put(Item.of({ value: " ada " }));
    expect(item.value).toBe("ada");
    expect(await storedAt(db, item.key)).toEqual({ value: "ada" });
  });

  test("a schema's message names the property, and undefined is not checked", async () => {
    const { db, Item } = await openWith({ schema: name });
    await fails(db.put(Item.of({ value: "a" })), "INVALID_VALUE", '"value" is invalid: too short');
    expect(await db.has((await db.put(Item.of())).key)).toBe(true);
  });

  test("a fault deep in a value has its full path", async () => {
    const { db, Item } = await openWith({ schema: addresses });
    await fails(db.put(Item.of({ value: [{ zip: "a" }, { zip: 1 }] })), "INVALID_VALUE", '"value[1].zip"');
  });

  test("an asynchronous schema is awaited, and its refusal leaves the whole batch untouched", async () => {
    const { db, Item } = await openWith({ schema: free });
    const good = Item.of({ value: " ada " });
    await fails(
      db.putAll([good, Item.of({ id: "b", value: "taken" })]),
      "INVALID_VALUE",
      "/Item:b",
      "in use",
    );
    expect([good.value, await db.has(good.key)]).toEqual([" ada ", false]);
    expect(await storedAt(db, (await db.put(good)).key)).toEqual({ value: "ada" });
  });

  test("a schema's output does not undo a change made while the write is under way", async () => {
    const { db, Item } = await openWith({ schema: addresses });
    const list = [{ zip: "N1" }];
    const [assigned, extended] = [Item.of({ value: [{ zip: " N1 " }] }), Item.of({ id: "b", value: list })];
    const written = db.putAll([assigned, extended]);
    assigned.value = [];
    list.push({ zip: "E2" });
    await written;
    expect([assigned.value, extended.value]).toEqual([[], [{ zip: "N1" }, { zip: "E2" }]]);
  });

  test("an embedded instance keeps its class, getters and undeclared properties through a schema", async () => {
    const { db, Item } = await openWith({ type: [Address], schema: addresses });
    await db.put(new Entity(Item.key("a"), { value: [{ zip: " N1 ", floor: 3 }] }));
    const item = await db.put(await db.load(Item.of()));
    expect(item.value).toStrictEqual([Object.assign(new Address(), { zip: "N1" })]);
    expect(await storedAt(db, item.key)).toEqual({ value: [{ zip: "N1", area: "N", floor: 3 }] });
  });
});

test("a stored value that the schema would refuse still loads", async () => {
  const { db, Item } = await openWith({ schema: z.string() });
  await db.put(new Entity(Item.key("a"), { value: 5 }));
  expect((await db.get(Item.key("a")))?.value).toBe(5);
});
