import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { temporaryDirectory } from "../support/engines.js";
import { cli } from "../cli/run-cli.js";

async function imported(
  stdin: string | Uint8Array,
  flags: string[] = [],
  db = join(temporaryDirectory(), "db"),
) {
  const { code, stderr } = await cli(["import", "--db", db, "--kind", "P", ...flags], { stdin });
  const lines = (await cli(["export", "--db", db])).stdout
    .split("\n")
    .filter((line) => line.startsWith('{"key"'));
  const rows = lines.map((line) => JSON.parse(line)).map(({ key, properties }) => ({ key, ...properties }));
  return { db, code, stderr, rows };
}

const ID = ["--id", "id"];
const CLEAN =
  "id,name,zip,price,born,active\n1,Zoë €,02134,1234.5,1990-03-25,true\n2,,10115,-3,1985-12-01,false\n";
const ROWS = [
  {
    key: "/P:1",
    name: "Zoë €",
    zip: "02134",
    price: 1234.5,
    born: { $date: "1990-03-25T00:00:00.000Z" },
    active: true,
  },
  {
    key: "/P:2",
    name: null,
    zip: "10115",
    price: -3,
    born: { $date: "1985-12-01T00:00:00.000Z" },
    active: false,
  },
];

test.each<[string, string | Uint8Array]>([
  ["nothing odd", CLEAN],
  ["a byte-order mark and CRLF", `\ufeff${CLEAN.replaceAll("\n", "\r\n")}`],
  ["UTF-16 and tabs", Buffer.from(`\ufeff${CLEAN.replaceAll(",", "\t")}`, "utf16le")],
  ["Windows-1252", Buffer.from(CLEAN.replace("€", "\x80"), "latin1")],
  ["semicolons and decimal commas", CLEAN.replaceAll(",", ";").replace("1234.5", "1.234,5")],
  ["blank rows", CLEAN.replaceAll("\n", "\n\n , ,\n")],
  ["a title", `People,,,,,\nSaved,today\n\n${CLEAN}`],
  ["capitals and spaces in the header", CLEAN.replace("id,name,zip", " ID , Name,ZIP ")],
  ["the day first", CLEAN.replace(/(\d{4})-(\d\d)-(\d\d)/g, "$3/$2/$1")],
])("a table with %s gives the same entities", async (_, file) => {
  expect((await imported(file, ID)).rows).toEqual(ROWS);
});

test.each<[string, string | Uint8Array, RegExp]>([
  ["an ambiguous date", "id,d\n1,01/02/2024\n", /Line 2: .*"01\/02\/2024".*--dates dmy/],
  ["an ambiguous number", "id;n\n1;1.234\n", /Line 2: .*--decimal comma/],
  ["a repeated id", 'id,a\n1,"x\r\ny"\n1,z\n', /Line 4: \/P:1 is also the key of line 2/],
  ["a repeated header", "id,a,A\n1,2,3\n", /Line 1: Two columns are named "a"/],
  ["ragged rows", "id,a\n1,x\n2\n3,x,y\n", /Line 3: .* has 1\.\nLine 4: .* has 3/],
  ["an open quote", 'id,a\n1,x\n2,"y\n3,z\n', /Line 3: A quotation mark is never closed/],
  ["a cell of the wrong type", "id,n:number\n1,2\n2,x\n", /Line 3: "n" must be a number/],
  ["no header", "1,x\n2,y\n", /Line 1: .*--columns/],
  ["a row of totals", "id,n\n1,2\nTotal,2\n", /Line 3: .*--last-line 2/],
  ["another code page", Buffer.from("id,a\n1,\xcf\xf0\xe8\xe2\xe5\xf2\n", "latin1"), /Line 2: .*--encoding/],
  ["an entity over the limit", `{"id":1}\n{"id":2,"a":"${"x".repeat(4_200_000)}"}`, /Line 2: .*too large/],
  ["a JSON row that is not an object", '[{"id":1},\n5]', /Line 2, item 2: A row must be an object/],
  ["JSON that is cut short", '[{"id":1},\n{"id"', /Line 2: .*cut short/],
])("a file with %s is refused by line, and nothing is written", async (_, file, message) => {
  const { code, stderr, rows } = await imported(file, ID);
  expect(stderr).toMatch(message);
  expect([code === 0, rows]).toEqual([false, []]);
});

test("flags and headers settle what the file leaves open", async () => {
  const flags = ["--dates", "mdy", "--decimal", "comma", "--null", "n/a", "--types", "big:bigint"];
  const { rows } = await imported(
    "d;n;zip:string;big;card\n01/02/2024;1.234;10115;n/a;4111111111111111\n",
    flags,
  );
  expect(rows).toEqual([
    {
      key: "/P:1",
      d: { $date: "2024-01-02T00:00:00.000Z" },
      n: 1234,
      zip: "10115",
      big: null,
      card: "4111111111111111",
    },
  ]);
});

test("the last row of a long file has a say in its column's type, and a second import adds nothing", async () => {
  const file = `id,n\n${Array.from({ length: 2000 }, (_, i) => `${i + 1},${i}${" ".repeat(40)}\n`).join("")}2001,n/a\n`;
  const { db, stderr } = await imported(file, ID);
  expect(stderr).toContain('"n" is text, because line 2002 holds "n/a"');
  const { rows } = await imported(file, ID, db);
  expect([rows.length, rows[0]]).toEqual([2001, { key: "/P:1", n: "0" }]);
});

test.each([
  ["JSON", (row: string) => `[\n${row}\n]`],
  ["JSON Lines", (row: string) => `${row}\n`],
])("%s keeps long integers exact, and its own types", async (_, wrap) => {
  const file = wrap('{"id":9007199254740993,"n":[-9007199254740993],"s":"12345678901234567","o":{"$ref":1}}');
  expect((await imported(file, ID)).rows).toEqual([
    {
      key: "/P:9007199254740993",
      n: [{ $bigint: "-9007199254740993" }],
      s: "12345678901234567",
      o: { $object: { $ref: 1 } },
    },
  ]);
});

test.each(["", "level:"])("a refused file and a dry run create nothing at a new %spath", async (prefix) => {
  const path = join(temporaryDirectory(), "new");
  expect((await imported("id,a\n1,x\n1,y\n", ID, prefix + path)).code).toBe(1);
  expect(await imported(CLEAN, ["--dry-run"], prefix + path)).toMatchObject({
    code: 0,
    stderr: expect.stringContaining("Checked 2 entities, and wrote none. There is no database there yet."),
  });
  expect(existsSync(path)).toBe(false);
});

test("an import creates a LevelDB directory, and the next one recognises it", async () => {
  const path = join(temporaryDirectory(), "new");
  expect((await imported(CLEAN, ID, `level:${path}`)).stderr).toContain("2 entities into a new database.");
  const { stderr, rows } = await imported("id,name\n3,Cy\n", ID, path);
  expect(stderr).toContain("Imported 1 entity.");
  expect(rows).toEqual([...ROWS, { key: "/P:3", name: "Cy" }]);
  expect(["CURRENT", "data.mdb"].map((file) => existsSync(join(path, file)))).toEqual([true, false]);
});

test("a dry run leaves a database as it was", async () => {
  const { db } = await imported(CLEAN, ID);
  expect(await imported("id,name\n3,Cy\n", [...ID, "--dry-run"], db)).toMatchObject({ code: 0, rows: ROWS });
});

test("a column of keys gives each row its parent and namespace, and must be of the kind", async () => {
  const file = "k,a\n/T:go/P:1,x\n/P:2?namespace=acme,y\n";
  const keys = async (...flags: string[]) =>
    (await imported(file, ["--id", "k:key", ...flags])).rows.map(({ key }) => key);
  expect(await keys()).toEqual(["/T:go/P:1", "/P:2?namespace=acme"]);
  expect((await keys("-n", "acme")).sort()).toEqual(["/P:2?namespace=acme", "/T:go/P:1?namespace=acme"]);
  expect((await imported(file, ["--id", "k:key", "-n", "other"])).stderr).toMatch(
    /Line 3: .*outside the namespace/,
  );
  expect((await imported("k,a\n/T:go,x\n", ["--id", "k:key"])).stderr).toMatch(/Line 2: .*of kind P/);
});

test("what query prints is never misread, and the message says how to read it back", async () => {
  const { db } = await imported(CLEAN, ID);
  const printed = async (format: string) =>
    (await cli(["query", "SELECT * FROM P", "-f", format, "--db", db])).stdout;
  expect((await imported(await printed("csv"))).stderr).toContain("pass --id __key__");
  expect((await imported(await printed("csv"), ["--id", "__key__"])).rows).toEqual(ROWS);
  for (const format of ["json", "jsonl"]) {
    const file = await printed(format);
    expect(await imported(file)).toMatchObject({
      rows: [],
      stderr: expect.stringContaining("ancestore put"),
    });
    expect((await imported(file, ["--format", "json"])).rows).toHaveLength(2);
  }
});
