import { join } from "node:path";
import { Entity, GeoPoint, Key } from "ancestore";
import { expect, test } from "vitest";
import { cli } from "../cli/run-cli.js";
import { open, temporaryDirectory } from "../support/engines.js";
import { importRows, rowsOf } from "./files.js";

const column = (...cells: string[]): string =>
  `id,v\n${cells.map((cell, i) => `${i + 1},${cell}\n`).join("")}`;

test.each([
  ["CSV", "id,n\n100,3\n"],
  ["JSON", '[{"id":100,"n":3}]'],
])("a number in %s updates the entity that has it as a name", async (_, file) => {
  const db = await open();
  await importRows(db, "id,n\nA1,1\n100,2\n");
  await importRows(db, file, {}, "rows");
  expect(await rowsOf(db)).toEqual([
    { id: "100", n: 3 },
    { id: "A1", n: 1 },
  ]);
});

test("numeric ids stay numbers beside names, and each row finds the entity that is stored", async () => {
  const db = await open();
  await importRows(db, "id,n\n7,1\n100,1\n");
  const { notes } = await importRows(db, "id,n\nA1,2\n100,2\n007,2\n");
  expect(notes[0]).toContain('line 2 holds "A1"');
  await importRows(db, "id,n\n5,2\n", { types: { id: "string" } });
  await importRows(db, "id,n\n5,3\n100,3\n");
  await importRows(db, "id,n\nA1,4\n7,4\n");
  expect(await rowsOf(db)).toEqual([
    { id: 7, n: 4 },
    { id: 100, n: 3 },
    { id: "007", n: 2 },
    { id: "5", n: 3 },
    { id: "A1", n: 4 },
  ]);
});

test.each<[unknown, string, unknown]>([
  ["A1", "100", "100"],
  ["yes", "true", "true"],
  ["soon", "01/02/2024", "01/02/2024"],
  [1.5, "12E3", 12000],
  [1, "1700000000000000", 1700000000000000],
  [1n, "5", 5n],
  [true, "0", false],
  [Key.of("Q", 1), "/Q:2", Key.of("Q", 2)],
  [["a"], '"[""b"",1]"', ["b", 1]],
  [new GeoPoint(1, 2), '"51.5,-0.25"', new GeoPoint(51.5, -0.25)],
  [Buffer.of(1), "AAE=", Buffer.of(0, 1)],
])("where the kind holds %o, the cell %s follows its type", async (held, cell, expected) => {
  const db = await open();
  const sparse = Array.from({ length: 50 }, (_, i) => new Entity(Key.of("P", i + 2), { v: null }));
  await db.putAll([...sparse, new Entity(Key.of("P", 99), { v: held as never })]);
  await importRows(db, column(cell));
  expect((await rowsOf(db))[0]).toEqual({ id: 1, v: expected });
});

test("a type that is asked for outranks the kind's, and so does a type that JSON states", async () => {
  const db = await open();
  await importRows(db, column("a", "b", "c", "d", "e"));
  await importRows(db, column("1"), { types: { v: "number" } });
  await importRows(db, '{"id":2,"v":2}\n{"id":3,"v":"2024-02-29"}', {}, "rows.jsonl");
  expect((await rowsOf(db)).map(({ v }) => v)).toEqual([1, 2, "2024-02-29", "d", "e"]);
});

test("a namespace follows its own types before another's", async () => {
  const db = await open();
  await importRows(db, column("a", "b"));
  await importRows(db, column("1"), { namespace: "acme", types: { v: "number" } });
  await importRows(db, column("2"), { namespace: "acme" });
  expect(await rowsOf(db.namespace("acme"))).toEqual([{ id: 1, v: 2 }]);
});

test("a cell that the kind's type would refuse or spoil stays text alone, and is named", async () => {
  const db = await open();
  await importRows(db, column("1"));
  const { notes } = await importRows(db, column("2", "n/a", "02134"));
  expect(notes[0]).toMatch(/line 3 holds "n\/a".*\{ null: "n\/a" \}/);
  expect((await rowsOf(db)).map(({ v }) => v)).toEqual([2, "n/a", "02134"]);
});

test.each<[string[], unknown[]]>([
  [
    ["32E0134", "12E3"],
    ["32E0134", "12E3"],
  ],
  [
    ["100", "1e5"],
    ["100", "1e5"],
  ],
  [
    ["1.5", "32E0134"],
    ["1.5", "32E0134"],
  ],
  [
    ["1.5", "12E3"],
    [1.5, 12000],
  ],
  [
    ["1e+21", "1e-7", "1.2E3"],
    [1e21, 1e-7, 1200],
  ],
])("the cells %j are read as %j", async (cells, values) => {
  const db = await open();
  await importRows(db, column(...cells));
  expect((await rowsOf(db)).map(({ v }) => v)).toEqual(values);
});

test.each([
  [["1", "#DIV/0!", "3"], `line 3 holds "#DIV/0!". If that means no value, pass --null '#DIV/0!'.`],
  [["n/a", "n/a", "--", "3"], "pass --null n/a --null=--."],
  [["2024-02-29", "TBD"], "pass --null TBD."],
  [["true", "?"], "pass --null '?'."],
  [["12E3"], 'line 2 holds "12E3". To set the type, pass --types v:number.'],
])("a column of %j is text, with a message that names the cell and the flag", async (cells, message) => {
  const db = join(temporaryDirectory(), "db");
  const { stderr } = await cli(["import", "--db", db, "--kind", "P"], { stdin: column(...cells) });
  expect(stderr).toContain(message);
});

test("an accountant's minus and full-width digits are text with a note, and numbers once asked for", async () => {
  const [db, file] = [await open(), column("(3.25)", "7-", "１２．５", '="12"')];
  expect((await importRows(db, file)).notes[0]).toMatch(/line 2 holds "\(3.25\)".*\{ v: "number" \}/);
  await importRows(db, file, { types: { v: "number" } });
  expect((await rowsOf(db)).map(({ v }) => v)).toEqual([-3.25, -7, 12.5, 12]);
});

test("importing again with the option that a note names gives numbers", async () => {
  const db = await open();
  await importRows(db, column("1", "n/a"));
  await importRows(db, column("1", "n/a"), { null: "n/a" });
  expect((await rowsOf(db)).map(({ v }) => v)).toEqual([1, null]);
});
