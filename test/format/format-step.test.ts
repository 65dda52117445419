import { Key, memory, type Datastore } from "ancestore";
import { expect, test } from "vitest";
import { CATALOG_ROW } from "../../src/codec/row-keys.js";
import { fails } from "../model/failures.js";
import { tap } from "../store/upkeep/rows.js";
import { open } from "../support/engines.js";
import * as v2 from "./version-2.js";

/** A database that uses all that is new since format 1, except `onDelete`. */
async function withoutRules() {
  const raw = tap({ engine: memory() });
  const Order = v2.defineOrder({ rules: false });
  const db = await open({
    engine: raw.engine,
    models: [v2.Customer, Order],
    migrations: [{ name: v2.MIGRATION, run: () => {} }],
    changes: { retain: { age: 1e9 } },
  });
  await v2.fill(db, Order);
  const format = async (): Promise<number> =>
    Buffer.from((await raw.rows(CATALOG_ROW))[0]!.value).readUInt16BE();
  const addRules = (): Promise<Datastore> =>
    open({ engine: raw.engine, models: [v2.Customer, v2.defineOrder({ rules: true })] });
  return { db, format, addRules };
}

test("references with no rule, variants, maps, sets and migrations leave a database at format 1", async () => {
  expect(await (await withoutRules()).format()).toBe(1);
});

test("the first rule steps to format 2, and dropping every rule does not step back", async () => {
  const { db, format, addRules } = await withoutRules();
  await addRules();
  expect(await format()).toBe(2);
  for (const { name, type } of await db.indexes()) if (type === "reference") await db.dropIndex(name);
  await db.delete(v2.ADA);
  expect(await format()).toBe(2);
});

test("rules that are refused leave a database at format 1", async () => {
  const { db, format, addRules } = await withoutRules();
  await db.deleteAll([v2.ADA, Key.of("Order", 1)]);
  await fails(addRules(), "MISSING_REFERENCE");
  expect(await format()).toBe(1);
});
