import { subscribe, unsubscribe } from "node:diagnostics_channel";
import type { OperationEvent } from "ancestore";
import { expect, onTestFinished, test } from "vitest";
import { onEachEngine } from "../../support/engines.js";
import { Item, item } from "./models.js";

onEachEngine((engine) => {
  test("each operation is published once, with its namespace, duration and error", async () => {
    const db = await engine.open({ models: [Item], sweepEvery: false });
    const events: OperationEvent[] = [];
    const listener = (event: unknown) => events.push(event as OperationEvent);
    subscribe("ancestore:operation", listener);
    onTestFinished(() => void unsubscribe("ancestore:operation", listener));

    await db.create(item(1));
    const error = await db.create(item(1)).catch((caught) => caught);
    await db.namespace("acme").query(Item).count();
    await db.transaction((tx) => tx.get(Item.key(1)));
    await db.check();

    const common = { duration: expect.any(Number), namespace: "", inTransaction: false };
    expect(events).toStrictEqual([
      { ...common, operation: "create" },
      { ...common, operation: "create", error },
      { ...common, operation: "query.count", namespace: "acme" },
      { ...common, operation: "get", inTransaction: true },
      { ...common, operation: "transaction" },
      { ...common, operation: "check" },
    ]);
  });
});
