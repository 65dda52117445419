import { join } from "node:path";
import { Entity, GeoPoint, Key, type Datastore } from "ancestore";
import fc from "fast-check";
import { expect, test } from "vitest";
import { cli } from "../cli/run-cli.js";
import { open, temporaryDirectory } from "../support/engines.js";
import { importRows, rowsOf } from "./files.js";

type Properties = Entity["properties"];

const BY_KEY = { id: "__key__" };

/** Stores the rows as entities of kind P, and prints them with `query`. */
async function printed(rows: readonly Properties[], gql = "SELECT * FROM P"): Promise<[Datastore, string]> {
  const path = join(temporaryDirectory(), "db");
  const writer = await open({ path });
  await writer.putAll(rows.map((row, i) => new Entity(Key.of("P", i + 1), row)));
  await writer.close();
  const { stdout } = await cli(["query", gql, "--format", "csv", "--db", path]);
  return [await open({ path }), stdout];
}

test("text comes back in a new database as it was, and no cell starts as a formula", async () => {
  const unit = fc.constantFrom(..."=+-@\t\r\n' \",;|a1\ufeff\u00a0");
  const random = fc.sample(fc.string({ unit, minLength: 1, maxLength: 5 }), { seed: 14, numRuns: 2000 });
  const texts = ["+44 20", "'+44 20", "''=1", "'tis", "'", "-5", "\r\nx", " padded ", ...random];
  const [from, csv] = await printed(texts.map((v) => ({ v })));
  expect(csv).not.toMatch(/^\/P:\d+,"?(?:[\t\r]| *[-=+@])/m);
  const to = await open();
  await importRows(to, csv, BY_KEY);
  expect(await rowsOf(to)).toEqual(await rowsOf(from));
});

test("names and keys come back as they were", async () => {
  const row = { "@odd": "a", "'=b": "b", "-c": "c", "'d": "d", Name: "e", name: "f", "7": "g", " h": "h" };
  const [, csv] = await printed([row]);
  const db = await open();
  await importRows(db, csv.replace("/P:1", "/P:+44"), BY_KEY);
  expect(await rowsOf(db)).toEqual([{ id: "+44", ...row }]);
});

test("in the database that printed it, only the cells that were edited change", async () => {
  const [db, csv] = await printed([
    { n: 1, v: "", at: new GeoPoint(-1, 2), list: [new Date(0), 1n], bytes: Buffer.of(251) },
    { n: -Infinity, v: "007", list: [new Date(0)] },
    { n: NaN, v: 7, at: null },
    { n: 4, v: "before" },
  ]);
  const [first, second, third] = await rowsOf(db);
  await importRows(db, csv.replace("before", "12").replaceAll("\n", "\r\n"), BY_KEY);
  expect(await rowsOf(db)).toStrictEqual([first, second, third, { id: 4, n: 4, v: "12" }]);
});

test("a table with no __key__ keeps its apostrophes, unless it is said to be guarded", async () => {
  const [, csv] = await printed([{ id: 1, v: "+44 20" }], "SELECT id, v FROM P");
  const db = await open();
  expect((await importRows(db, csv)).notes[0]).toContain("{ guarded: true }");
  expect(await rowsOf(db)).toEqual([{ id: 1, v: "'+44 20" }]);
  await importRows(db, csv, { guarded: true });
  expect(await rowsOf(db)).toEqual([{ id: 1, v: "+44 20" }]);
});

test("the ranking of a search is left out, with a note", async () => {
  const rows = [{ at: new GeoPoint(1, 2), v: "before" }];
  const [db, csv] = await printed(rows, "SELECT * FROM P NEAREST at TO GEOPOINT(1, 3)");
  const { notes } = await importRows(db, csv.replace("before", "after"), BY_KEY);
  expect(notes[0]).toBe('The column "__distance__" is the ranking of a search, and is left out.');
  await importRows(db, "id,__score__,v\n2,0.5,hit\n");
  expect(await rowsOf(db)).toStrictEqual([
    { id: 1, at: rows[0]!.at, v: "after" },
    { id: 2, v: "hit" },
  ]);
});

test("a property that only has the name of a ranking is kept", async () => {
  const [db, csv] = await printed([{ __score__: 7 }]);
  await importRows(db, csv.replace("7", "8"), BY_KEY);
  expect(await rowsOf(db)).toEqual([{ id: 1, __score__: 8 }]);
});
