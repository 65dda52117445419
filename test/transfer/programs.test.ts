import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { Entity, Key, type Datastore } from "ancestore";
import { exportFile, importFile, type ImportOptions } from "ancestore/transfer";
import { expect, test } from "vitest";
import { onEachEngine, open, temporaryDirectory } from "../support/engines.js";
import { fileOf, importRows, rowsOf } from "./files.js";

const newPath = (): string => join(temporaryDirectory(), "out.jsonl");

onEachEngine((engine) => {
  test("a program imports a table, exports it, and imports the export", async () => {
    const [from, to, path] = [await engine.open(), await engine.open(), newPath()];
    const options = { types: { zip: "string" }, null: "n/a", dates: "dmy" } as const;
    expect(await importRows(from, "id,zip,n,day\n1,10115,n/a,01/02/2024\n", options)).toEqual({
      entities: 1,
      notes: ["Columns: id:number, zip:string, n:string, day:date"],
    });
    expect(await exportFile(from, path, { kind: "P" })).toEqual({ entities: 1 });
    expect(await importFile(to, pathToFileURL(path))).toEqual({ entities: 1, notes: [] });
    expect(await rowsOf(to)).toEqual([{ id: 1, zip: "10115", n: null, day: new Date("2024-02-01") }]);
  });

  test("close waits for an import and an export, and later ones are refused", async () => {
    const [location, path] = [await engine.locate(), newPath()];
    const db = await open(location);
    const running = Promise.all([importRows(db, "id,a\n1,x\n"), exportFile(db, path)]);
    await db.close();
    expect(existsSync(path)).toBe(true);
    await running;
    await expect(importRows(db, "id,a\n2,y\n")).rejects.toMatchObject({ code: "CLOSED" });
    await expect(exportFile(db, path)).rejects.toMatchObject({ code: "CLOSED" });
    expect(await rowsOf(await open(location))).toEqual([{ id: 1, a: "x" }]);
  });
});

test("a view imports into its namespace, exports only that, and reaches no other", async () => {
  const [db, path] = [await open(), newPath()];
  const acme = db.namespace("acme");
  await importRows(acme, "id,a\n1,theirs\n");
  await importRows(db, "id,a\n1,ours\n");
  expect([await rowsOf(acme), await rowsOf(db)]).toEqual([[{ id: 1, a: "theirs" }], [{ id: 1, a: "ours" }]]);
  expect(await exportFile(acme, path)).toEqual({ entities: 1 });
  expect(readFileSync(path, "utf8")).not.toContain("ours");

  await expect(importFile(db.namespace("other"), path)).rejects.toThrow("outside the namespace");
  await expect(exportFile(acme, path, { namespace: "" })).rejects.toThrow("confined");
  await expect(importRows(acme, "id\n2\n", { namespace: "other" })).rejects.toThrow("confined");
  await expect(
    importRows(db.namespace(""), "id,a\n/P:1?namespace=acme,x\n", { types: { id: "key" } }),
  ).rejects.toThrow("outside the namespace");
});

test("a read-only handle exports and checks a file, but does not import", async () => {
  const path = temporaryDirectory();
  const writer = await open({ path });
  await importRows(writer, "id,a\n1,x\n");
  await writer.close();
  const db = await open({ path, readOnly: true });
  expect(await exportFile(db, newPath())).toEqual({ entities: 1 });
  expect(await importRows(db, "id,a\n2,y\n", { dryRun: true })).toMatchObject({ entities: 1 });
  await expect(importRows(db, "id,a\n2,y\n")).rejects.toMatchObject({ code: "READ_ONLY" });
  expect(await rowsOf(db)).toEqual([{ id: 1, a: "x" }]);
});

test("an import clears the cache, and is in the change log", async () => {
  const db = await open({ cache: true, changes: { retain: { age: 60_000 } } });
  const key = Key.of("P", 1);
  await db.put(new Entity(key, { a: "old" }));
  await db.get(key);
  await db.get(key);
  expect(db.cacheStats().hits).toBeGreaterThan(0);
  const after = await db.lastChangeOffset();
  await importRows(db, "id,a\n1,new\n");
  expect(await db.get(key)).toMatchObject({ properties: { a: "new" } });
  for await (const change of db.changes({ after })) {
    expect([change.type, String(change.key)]).toEqual(["update", "/P:1"]);
    break;
  }
});

test("a transaction is refused, since an import takes many commits", async () => {
  const db = await open();
  await expect(db.transaction((tx) => importRows(tx as unknown as Datastore, "id\n1\n"))).rejects.toThrow(
    "importFile cannot run in a transaction",
  );
});

test.each<[object, RegExp]>([
  [{ dry_run: true }, /has no option "dry_run"/],
  [{ dryRun: "no" }, /dryRun must be true or false/],
  [{ types: ["zip:string"] }, /types must be an object such as/],
  [{ types: { a: "text" } }, /type of "a" .* one of "string"/],
  [{ null: [1] }, /null must be a string or an array/],
  [{ headerLine: 0 }, /headerLine must be a whole number/],
  [{ delimiter: "tab" }, /delimiter must be one character/],
  [{ encoding: "klingon" }, /no encoding "klingon"/],
  [{ kind: undefined }, /id needs the option "kind"/],
])("the options %j are refused", async (options, message) => {
  await expect(importRows(await open(), "id,a\n1,x\n", options)).rejects.toMatchObject({
    code: "INVALID_ARGUMENT",
    message: expect.stringMatching(message),
  });
});

test("a wrong handle, path or export option is refused", async () => {
  const db = await open();
  await expect(importFile({} as Datastore, "a.csv")).rejects.toThrow("takes an open Datastore");
  await expect(exportFile(db, "")).rejects.toThrow("takes the path of a file");
  await expect(exportFile(db, newPath(), { kinds: [] } as object)).rejects.toThrow('no option "kinds"');
  await expect(importFile(db, newPath())).rejects.toMatchObject({ code: "NOT_FOUND" });
});

test.each<[string, ImportOptions, string]>([
  [
    "id,d\n1,01/02/2024\n",
    { kind: "P" },
    '{ dates: "dmy" } or { dates: "mdy" }, or { types: { d: "string" } }',
  ],
  ["id,n\n1,2\nTotal,2\n", { kind: "P" }, "{ lastLine: 2 }"],
  ["1,x\n2,y\n", { kind: "P" }, '{ columns: ["a", "b", "c"] }'],
  ["id,a\n1,x\n", {}, 'the option "kind"'],
])("a message about %j names an option, and no flag", async (text, options, advice) => {
  const message = await importFile(await open(), fileOf(text), options).then(String, String);
  expect(message).toContain(advice);
  expect(message).not.toMatch(/--\w/);
});
