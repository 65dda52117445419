import { deepStrictEqual } from "node:assert";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { GeoPoint, Key, type Datastore } from "ancestore";
import fc from "fast-check";
import { expect, test } from "vitest";
import type { Selection } from "../../src/transfer/export/selection.js";
import { exportText } from "../../src/transfer/export/writer.js";
import { checkImport, writeImport } from "../../src/transfer/import-file.js";
import { Input } from "../../src/transfer/files/input.js";
import { propertiesFromJson } from "../../src/transfer/json/read-typed.js";
import { writeWholeFile } from "../../src/transfer/files/whole-file.js";
import { scopeOf } from "../../src/datastore/reads/lookups.js";
import { Annotated, type StoredProperties } from "../../src/value/annotated.js";
import { onEachEngine, open, temporaryDirectory } from "../support/engines.js";
import { cli } from "../cli/run-cli.js";

const GOLDEN = readFileSync(new URL("export-v1.jsonl", import.meta.url), "utf8");
const EMPTY = '{"format":"ancestore-export","version":1}\n{"end":{"kinds":0,"entities":0}}\n';

const storeOf = (db: Datastore) => scopeOf(db).database.store;

async function exported(db: Datastore, options?: Selection): Promise<string> {
  return (await Readable.from(exportText(storeOf(db), options)).toArray()).join("");
}

async function load(db: Datastore, text: string): Promise<number> {
  const input = await Input.ofStream("stdin", Readable.from([text]));
  try {
    const checked = await checkImport(storeOf(db), input, {});
    await writeImport(storeOf(db), checked);
    return checked.entities;
  } finally {
    await input.close();
  }
}

onEachEngine((engine) => {
  test("an export of version 1 is read, and written again byte for byte", async () => {
    const db = await engine.open();
    expect(await load(db, GOLDEN)).toBe(4);
    expect(await exported(db)).toBe(GOLDEN);
    const [note] = await storeOf(db).get([Key.of("Note", 7)]);
    expect(note).toMatchObject({
      bigintId: true,
      properties: { big: -(2n ** 63n), mine: { $date: "soon" } },
    });
    expect(await storeOf(db).ids.take("Post", 1)).toBe(41);
  });
});

test("any values and keys come back from an export as they were", async () => {
  const text = fc.string({ unit: "binary", maxLength: 5 });
  const name = fc.oneof(text.filter(Boolean), fc.constantFrom("$date", "$object", "$unset", "007", '"5"'));
  const id = fc.oneof(name, fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).filter(Boolean));
  const key = fc
    .tuple(name, id, name, id, text)
    .map(([a, b, c, d, namespace]) => Key.of(a, b, c, d, { namespace }));
  const date = fc.date({ noInvalidDate: true });
  const degrees = fc.double({ min: -90, max: 90, noNaN: true });
  const scalar = fc.oneof(
    fc.constantFrom(null, true, false, -0, NaN, Infinity),
    fc.double(),
    fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
    text,
    date,
    key,
    fc.uint8Array().chain((bytes) => fc.constantFrom(bytes, Buffer.from(bytes))),
    fc.tuple(degrees, degrees).map((point) => new GeoPoint(...point)),
    date.map((value) => new Annotated(value, { micros: 999, excluded: true })),
  );
  const object = (value: fc.Arbitrary<unknown>) =>
    fc
      .array(fc.tuple(name, fc.option(value, { nil: undefined })), { maxLength: 4 })
      .map((entries) => Object.fromEntries(entries) as StoredProperties);
  const properties = object(
    fc.oneof(scalar, object(scalar), fc.array(fc.oneof(scalar, object(scalar)), { maxLength: 3 })),
  );
  await fc.assert(
    fc.asyncProperty(
      fc.uniqueArray(fc.tuple(key, properties), { selector: ([key]) => String(key) }),
      async (entities) => {
        const [from, to] = [await open(), await open()];
        await storeOf(from).write(
          entities.map(([key, properties]) => ({ key, change: () => ({ properties, exact: true }) })),
        );
        await load(to, await exported(from));
        const found = await storeOf(to).get(entities.map(([key]) => key));
        deepStrictEqual(
          found.map((entity) => entity?.properties),
          entities.map(([, properties]) => properties),
        );
      },
    ),
    { seed: 8, numRuns: 40 },
  );
});

test.each([
  ["with no closing line", GOLDEN.replace(/\{"end".*\n/, ""), /cut short/],
  ["cut within a line", GOLDEN.slice(0, -60), /cut short/],
  ["with a line lost", GOLDEN.replace(/\{"key":"\/Post:1".*\n/, ""), /Lines were lost/],
  ["of a newer version", GOLDEN.replace('"version":1', '"version":2'), /version 2.*Upgrade/],
  [
    "that breaks its own unique index",
    GOLDEN.replace('"two"', '"one"'),
    /Line 7: "slug" must be unique, and line 6/,
  ],
])("an export %s is refused, and nothing is written", async (_, text, message) => {
  const db = await open();
  await expect(load(db, text)).rejects.toThrow(message);
  expect(await exported(db)).toBe(EMPTY);
});

test.each([
  { $bigint: "9223372036854775808" },
  { $date: "2023-02-29" },
  { $bytes: "not base64" },
  { $key: "/Post" },
  { $point: [91, 0] },
  { $value: "text", micros: 1 },
  { $other: 1 },
  [{ $unset: true }],
  "\ud800",
])("the value %j is refused by its path", (value) => {
  expect(() => propertiesFromJson({ a: { b: value } })).toThrow(/"a\.b/);
});

test("an import over data lets unique values change hands, and never lowers a counter", async () => {
  const db = await open();
  await load(db, GOLDEN);
  const swapped = GOLDEN.replace(/"(one|two)"/g, (_, slug) => (slug === "one" ? '"two"' : '"one"'));
  await load(db, swapped.replace('"lastId":40', '"lastId":3'));
  expect(await exported(db)).toBe(swapped);
  await expect(load(db, swapped.replace("/Post:1", "/Post:9"))).rejects.toThrow(
    /Line 6: .* the stored \/Post:1/,
  );
});

test("a unique index that the file adds is checked against what is stored", async () => {
  const db = await open();
  await storeOf(db).write([{ key: Key.of("Post", 5), change: () => ({ properties: { slug: "two" } }) }]);
  const before = await exported(db);
  await expect(load(db, GOLDEN)).rejects.toThrow(/Line 7: .* the stored \/Post:5/);
  expect(await exported(db)).toBe(before);
});

test("--kind and --namespace narrow an export", async () => {
  const directory = temporaryDirectory();
  const [db, file] = [join(directory, "db"), join(directory, "out.jsonl")];
  await cli(["import", "--db", db], { stdin: GOLDEN });
  await cli(["export", "--db", db, "--kind", "Post", file]);
  expect(readFileSync(file, "utf8")).toBe(
    GOLDEN.replace(/.*Note.*\n/g, "").replace('2,"entities":4', '1,"entities":2'),
  );
  const { stdout } = await cli(["export", "--db", db, "--namespace", "acme"]);
  expect(stdout.match(/^\{"key":"[^"]*/gm)).toEqual(['{"key":"/Note:9007199254740993?namespace=acme']);
  expect((await cli(["export", "--db", db, "--kind", "Psot"])).stderr).toContain('no kind "Psot"');
});

test("an export that fails midway leaves the old file and no other", async () => {
  const directory = temporaryDirectory();
  const file = join(directory, "out.jsonl");
  writeFileSync(file, "old");
  async function* failing() {
    yield "new";
    throw new Error("lost");
  }
  await expect(writeWholeFile(file, failing())).rejects.toThrow("lost");
  expect([readdirSync(directory), readFileSync(file, "utf8")]).toEqual([["out.jsonl"], "old"]);
});
