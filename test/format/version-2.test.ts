import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { Key, type Datastore } from "ancestore";
import { exportFile, importFile } from "ancestore/transfer";
import { describe, expect, test } from "vitest";
import { fails } from "../model/failures.js";
import { open, temporaryDirectory } from "../support/engines.js";
import * as v2 from "./version-2.js";

const Order = v2.defineOrder({ rules: true });

async function copyOfDatabase(): Promise<string> {
  const path = temporaryDirectory();
  writeFileSync(join(path, "data.mdb"), gunzipSync(readFileSync(v2.DATA)));
  return path;
}

async function importOfExport(): Promise<string> {
  const path = temporaryDirectory();
  await importFile(await open({ path }), v2.EXPORT);
  return path;
}

function openWithModels(path: string): Promise<Datastore> {
  return open({
    path,
    models: [v2.Customer, Order],
    migrations: [{ name: v2.MIGRATION, run: () => expect.unreachable("The migration is recorded.") }],
    onIndexProgress: () => expect.unreachable("The stored indexes and rules should be recognised."),
  });
}

describe.each([
  ["the database", copyOfDatabase],
  ["the export", importOfExport],
])("%s of version 2", (_, restore) => {
  test("has the rows that this release would write, and loads its variants, maps and sets", async () => {
    const db = await openWithModels(await restore());
    expect(await db.check()).toMatchObject({ ok: true, problems: [], entities: 6 });
    const orders = await db.query(Order).all();
    expect(orders).toMatchObject([1, 2, 3, 4].map(v2.order));
    expect(orders[0]!.payment).toBeInstanceOf(v2.Card);
  });

  test("is paged backwards by a saved cursor", async () => {
    const db = await openWithModels(await restore());
    const cursor = readFileSync(v2.CURSOR, "utf8").trim();
    expect((await db.query(Order).page({ limit: 2, cursor })).items).toMatchObject([{ id: 1 }, { id: 2 }]);
  });

  test("keeps each sort of rule with no models", async () => {
    const db = await open({ path: await restore() });
    await fails(db.delete(v2.ADA), "REFERENCED");
    await db.deleteAll([v2.BOB, Key.of("Order", 1)]);
    expect(await db.query("Order").all()).toMatchObject(
      [3, 4].map((id) => ({ key: Key.of("Order", id), properties: { watchers: [v2.ADA] } })),
    );
  });

  test("exports the same bytes again", async () => {
    const file = join(temporaryDirectory(), "out.jsonl");
    await exportFile(await open({ path: await restore() }), file);
    expect(readFileSync(file, "utf8")).toBe(readFileSync(v2.EXPORT, "utf8"));
  });
});
