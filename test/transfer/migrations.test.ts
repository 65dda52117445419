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

test("an export lists the migrations, and stays at version 1", async () => {
  const db = await migrated();
  const header = async (options?: ExportOptions): Promise<unknown> =>
    JSON.parse(readFileSync(await exportOf(db, options), "utf8").split("\n")[0]!);
  for (const options of [{}, { kind: "Note" }, { namespace: "" }])
    expect(await header(options)).toEqual({ format: "ancestore-export", version: 1, migrations: ["a", "b"] });
});

test("a restored export goes through just the newer migrations, even if the program opened the database first", async () => {
  const engine = memory();
  await pending({ engine }, "a", "b", "c");
  const { notes } = await importFile(await open({ engine }), await exportOf(await migrated()));
  expect(notes).toEqual([expect.stringMatching(/run again at the next open: "c"/)]);
  expect(await pending({ engine }, "a", "b", "c")).toEqual(["c"]);
});

test("an export from before any migration goes through them all", async () => {
  const [engine, old] = [memory(), await open()];
  await old.put(new Entity(Key.of("Note", 1)));
  await pending({ engine }, "a");
  await importFile(await open({ engine }), await exportOf(old));
  expect(await pending({ engine }, "a")).toEqual(["a"]);
});

test("an import beside other entities names the migrations on which the two differ", async () => {
  const db = await open({ migrations: ["a", "c"].map((name) => ({ name, run: () => {} })) });
  await db.put(new Entity(Key.of("Other", 1)));
  const { notes } = await importFile(db, await exportOf(await migrated()));
  expect(notes).toEqual([expect.stringMatching(/never see.*"c"/), expect.stringMatching(/second time: "b"/)]);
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
