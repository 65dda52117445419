import { expect, test } from "vitest";
import { open } from "../support/engines.js";
import { importRows, rowsOf } from "./files.js";

test.each([
  ['3/4"', '3/4"'],
  ['2" x 4"', '2" x 4"'],
  ['say "hi" twice', 'say "hi" twice'],
  ['"""quoted"" first"', '"quoted" first'],
  ['"a\nb,c"', "a\nb,c"],
])("the CSV field %j is the text %j", async (field, v) => {
  const db = await open();
  await importRows(db, `id,v\n1,${field}\n2,1/2"\n`);
  expect(await rowsOf(db)).toEqual([
    { id: 1, v },
    { id: 2, v: '1/2"' },
  ]);
});

test.each([
  ["ditto marks between tabs", 'id\tv\tw\n1\tx\ta\n2\t"\tb\n3\t"\tc\n'],
  ["ditto marks in the last column", 'id\tv\n1\tx\n2\t"\n3\t"'],
  ["ditto marks in different columns", 'id\tv\tw\n1\tx\ta\n2\t"\tb\n3\ty\t"\n'],
  ["ditto marks between commas", 'id,v\n1,x\n2,"\n3,"\n'],
  ["one ditto mark", 'id\tv\n1\tx\n2\t"\n3\ty\n'],
  ["two ditto marks in one row", 'id\tv\tw\n1\tx\ta\n2\t"\t"\n3\ty\tc\n'],
  ["a mark that a later inch closes", 'id\tv\n1\tx\n2\t"big\n3\t3/4"\n'],
  ["a mark that a later quotation closes", 'id,v\n1,x\n2,"big\n3,"small"\n'],
  ["a quotation that starts a field", 'id\tv\n1\tx\n2\t"Al" Smith\n3\ty\n'],
])("a table with %s loses no row: it is refused, and the option named reads it", async (_, file) => {
  const db = await open();
  await expect(importRows(db, file)).rejects.toThrow(/Line 3: .*quotation mark.*\{ quotes: "none" \}/);
  await importRows(db, file, { quotes: "none" });
  const rows = await rowsOf(db);
  expect(rows.map(({ id }) => id)).toEqual([1, 2, 3]);
  expect(rows[1]!.v).toMatch(/^"/);
});

test("a TSV may quote a field of several lines, even one that looks like rows", async () => {
  const db = await open();
  await importRows(db, 'id\tv\n1\t"a\nb"\n');
  await importRows(db, 'id\tv\n2\t"a\nb\tc"\n', { quotes: "standard" });
  expect((await rowsOf(db)).map(({ v }) => v)).toEqual(["a\nb", "a\nb\tc"]);
});

const ROWS = [
  { id: 1, v: "a" },
  { id: 2, v: "b" },
];
const LAYOUTS = {
  "an array on one line": JSON.stringify(ROWS),
  "an indented array": JSON.stringify(ROWS, null, 2),
  "JSON Lines": ROWS.map((row) => JSON.stringify(row)).join("\n"),
  "joined files with byte-order marks": ROWS.map((row) => `\ufeff${JSON.stringify(row)}\n`).join(""),
  "indented objects": ROWS.map((row) => JSON.stringify(row, null, 2)).join("\n"),
};

test.each(Object.entries(LAYOUTS))("%s can be imported whatever the file is named", async (_, text) => {
  for (const extension of ["json", "jsonl", "ndjson", "txt", "csv"]) {
    const db = await open();
    await importRows(db, text, {}, `rows.${extension}`);
    expect(await rowsOf(db)).toEqual(ROWS);
  }
});

test.each<[string, (v: string) => string]>([
  ["rows.json", (v) => `[{"id":1,"v":"${v}","\ufeffw":"\\ufeff"}]`],
  ["rows.jsonl", (v) => `{"id":1,"v":"${v}","\ufeffw":"\\ufeff"}`],
])("U+FEFF in a string of %s is kept, wherever a read of the file ends", async (name, wrap) => {
  const db = await open();
  for (const padding of [0, 1, ...Array.from({ length: 10 }, (_, i) => 65_515 + i)]) {
    const v = `${"x".repeat(padding)}\ufeff\ufeffé\ufeff`;
    await importRows(db, wrap(v), {}, name);
    expect(await rowsOf(db)).toEqual([{ id: 1, v, "\ufeffw": "\ufeff" }]);
  }
});
