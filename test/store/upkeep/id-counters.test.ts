import { Entity, Key } from "ancestore";
import { expect, test } from "vitest";
import { idCounterRow } from "../../../src/codec/row-keys.js";
import { encodeSequence } from "../../../src/engine/log-rows.js";
import { onEachEngine, open } from "../../support/engines.js";
import { Item, item } from "./models.js";
import { tap } from "./rows.js";

onEachEngine((engine) => {
  test.each([
    ["set back", encodeSequence(1)],
    ["erased", undefined],
    ["cut short", Uint8Array.of(9)],
  ])("a counter that was %s is reported, and a repair raises it", async (_, value) => {
    const raw = tap(await engine.locate());
    const db = await open({ engine: raw.engine, models: [Item] });
    await db.createAll([Item.of({ text: "a" }), Item.of({ text: "b" })]);
    const parent = Key.of("Shelf", 1);
    const last = await db.namespace("acme").transaction((tx) => tx.create(Item.of({ parent, text: "c" })));
    await db.put(Item.of({ key: last.key, text: "edited" }));
    await db.put(item(500));
    await raw.write({ key: idCounterRow("Item"), value });

    expect(await db.check()).toMatchObject({
      ok: false,
      problems: [{ type: "low-id-counter", key: last.key }],
    });
    expect(await db.check({ repair: true })).toMatchObject({ ok: true, repaired: 1 });
    expect((await db.allocateIds(Item, { size: 1 })).first).toBe(last.id + 1);
  });

  test("a kind with no model is checked too", async () => {
    const raw = tap(await engine.locate());
    const db = await open({ engine: raw.engine });
    await db.put(new Entity(Key.of("Loose"), {}));
    await raw.write({ key: idCounterRow("Loose"), value: undefined });
    expect((await db.check()).problems).toMatchObject([{ type: "low-id-counter" }]);
  });

  test("ids that a program chose above the counter are no problem", async () => {
    const db = await open({ ...(await engine.locate()), models: [Item] });
    await db.create(Item.of({ text: "automatic" }));
    await db.putAll([item(2), item(900), new Entity(Key.of("Loose", 2n ** 60n), {})]);
    expect(await db.check({ repair: true })).toMatchObject({ ok: true, problems: [], repaired: 0 });
  });
});
