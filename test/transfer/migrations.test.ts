import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Entity, Key, memory, type Datastore } from "ancestore";
import { exportFile, importFile, type ExportOptions } from "ancestore/transfer";
import { expect, test } from "vitest";
import { open, temporaryDirectory, type Location } from "../support/engines.js";

/** Opens a database with migrations of these names, and returns those that ran. */
async function pending(location: Location, ...names: string[]): Promise<string[]> {
  const ran: string[] = [];
  await open({ ...location, migrations: names.map((name) => ({ name, run: () => void ran.push(name) })) });
  return ran;
}

async function migrated(): Promise<Datastore> {
  const db = await open({ migrations: ["a", "b"].map((name) => ({ name, run: () => {} })) });
  await db.put(new Entity(Key.of("Note", 1)));
  return db;
}

async function exportOf(db: Datastore, options?: ExportOptions): Promise<string> {
  const path = join(temporaryDirectory(), "out.jsonl");
  await exportFile(db, path, options);
  return path;
}

test("only a whole export lists the migrations, and it stays at version 1", async () => {
  const db = await migrated();
  const header = async (options?: ExportOptions): Promise<unknown> =>
    JSON.parse(readFileSync(await exportOf(db, options), "utf8").split("\n")[0]!);
  const plain = { format: "ancestore-export", version: 1 };
  expect(await header()).toEqual({ ...plain, migrations: ["a", "b"] });
  expect([await header({ kind: "Note" }), await header({ namespace: "" })]).toEqual([plain, plain]);
});

test("an import into a database with no entities adds the export's migrations to those recorded", async () => {
  const engine = memory();
  await pending({ engine }, "own");
  await importFile(await open({ engine }), await exportOf(await migrated()));
  expect(await pending({ engine }, "own", "a", "b", "c")).toEqual(["c"]);
});

test("a dry run records no migrations, nor does an import beside entities that may need them", async () => {
  const [engine, file] = [memory(), await exportOf(await migrated())];
  const db = await open({ engine });
  await importFile(db, file, { dryRun: true });
  await db.namespace("acme").put(new Entity(Key.of("Other", 1)));
  await importFile(db, file);
  expect(await pending({ engine }, "a", "b")).toEqual(["a", "b"]);
});

test("a backup and a copy carry the recorded migrations", async () => {
  const [db, path, engine] = [await migrated(), temporaryDirectory(), memory()];
  await db.backup(path);
  await db.copyTo({ engine });
  for (const location of [{ path }, { engine }])
    expect(await pending(location, "a", "b", "c")).toEqual(["c"]);
});
