import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { defineModel, Key, Model, type Datastore } from "ancestore";
import { exportFile, importFile, type ExportOptions } from "ancestore/transfer";
import fc from "fast-check";
import { expect, test } from "vitest";
import { cli } from "../../cli/run-cli.js";
import { onEachEngine, open, temporaryDirectory } from "../../support/engines.js";
import { bytes, databaseOf, dump, entity, exportOf, keyValue, log, property, type Line } from "./exports.js";

const managed = { format: "managed" } as const;
const newPath = (): string => join(temporaryDirectory(), "out");
const excluded = ($value: unknown, more = {}): object => ({ $value, excluded: true, ...more });

async function throughExport(db: Datastore, options: ExportOptions = {}): Promise<Line[]> {
  const [copy, path] = [await open(), newPath()];
  const { entities } = await exportFile(db, path, { ...managed, ...options });
  expect(await importFile(copy, path)).toEqual({ entities, notes: [] });
  return dump(copy);
}

test("any entities that Datastore could hold come back as they were", async () => {
  const text = fc.string({ unit: "binary", maxLength: 5 });
  const name = text.filter((each) => each !== "" && !each.startsWith("$"));
  const id = fc.oneof(name, fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).filter(Boolean));
  const key = (namespace: fc.Arbitrary<string>) =>
    fc
      .tuple(name, id, name, id, namespace)
      .map(([a, b, c, d, namespace]) => Key.of(a, b, c, d, { namespace }).toString());
  const anyKey = key(fc.constantFrom("", "acme", "__datastore/other/db/x__")).map(($key) => ({ $key }));
  const date = fc
    .date({ min: new Date("0001-01-01"), max: new Date("9999-12-31"), noInvalidDate: true })
    .map((each) => ({ $date: each.toISOString() }));
  const blob = fc.uint8Array().map((each) => ({ $buffer: Buffer.from(each).toString("base64") }));
  const degrees = fc.integer({ min: -9000, max: 9000 }).map((each) => each / 100);
  const plain = fc.oneof(
    fc.constantFrom(null, true, false, ...["NaN", "-0", "Infinity"].map(($number) => ({ $number }))),
    fc.double({ noNaN: true, noDefaultInfinity: true }),
    fc.maxSafeInteger(),
    fc
      .oneof(fc.bigInt(2n ** 53n, 2n ** 63n - 1n), fc.bigInt(-(2n ** 63n), -(2n ** 53n)))
      .map((each) => ({ $bigint: String(each) })),
    text,
    date,
    blob,
    anyKey,
    fc.record({ $point: fc.tuple(degrees, degrees) }),
  );
  const scalar = fc.oneof(
    plain,
    plain.map((each) => excluded(each)),
    fc.integer().map(($value) => ({ $value, double: true })),
    fc.tuple(date, fc.integer({ min: 1, max: 999 })).map(([$value, micros]) => ({ $value, micros })),
    fc.tuple(text, fc.constantFrom(2, 15, 17, -1)).map(([each, meaning]) => excluded(each, { meaning })),
    fc.tuple(blob, fc.constantFrom(16, 22)).map(([each, meaning]) => excluded(each, { meaning })),
    text.map((each) => ({
      $value: { email: excluded(each), auth_domain: excluded(""), user_id: excluded("1") },
      meaning: 20,
    })),
  );
  const vector = fc.array(degrees, { minLength: 1 }).map((each) => excluded(each, { meaning: 31 }));
  const object = (depth: number): fc.Arbitrary<Record<string, unknown>> => {
    const inner = depth > 0 ? object(depth - 1) : fc.constant({});
    const single = fc.oneof(
      { arbitrary: scalar, weight: 4 },
      inner,
      fc.record({ $value: inner, key: anyKey }),
    );
    return fc.dictionary(name, fc.oneof(single, single, vector, fc.array(single, { maxLength: 4 })), {
      maxKeys: 5,
    });
  };
  const line = fc.record({ key: key(fc.constantFrom("", "acme")), properties: object(2) });
  const entities = new Map(fc.sample(line, { seed: 20, numRuns: 300 }).map((each) => [each.key, each]));
  const db = await databaseOf(...entities.values());
  expect(await throughExport(db)).toEqual(await dump(db));
});

test("a record may end anywhere near the end of a block", async () => {
  const make = (length: number): Promise<Datastore> =>
    databaseOf(
      { key: "/P:1", properties: { a: excluded("x".repeat(length)) } },
      { key: "/P:2", properties: {} },
    );
  const first = async (length: number): Promise<Buffer> => {
    const path = newPath();
    await exportFile(await make(length), path, managed);
    return readFileSync(join(path, "all_namespaces/all_kinds/output-0"));
  };
  const fitting = 30_000 + 32_768 - 7 - (await first(30_000)).readUInt16LE(4);
  for (const spare of [-1, 0, 1, 6, 7, 8]) {
    const db = await make(fitting - spare);
    expect(await throughExport(db)).toEqual(await dump(db));
  }
});

onEachEngine((engine) => {
  test("an export has a model's exclusions, and not what has expired", async () => {
    class Note extends Model {
      declare body: string;
      declare until: Date;
    }
    defineModel(Note, {
      properties: { body: { type: String, index: false }, until: Date },
      expiresAt: "until",
    });
    let now = 0;
    const [db, path] = [await engine.open({ models: [Note], clock: () => now }), newPath()];
    await db.putAll([1000, 2000].map((until) => Note.of({ body: "x".repeat(2000), until: new Date(until) })));
    now = 1500;
    expect((await throughExport(db)).map(({ properties }) => properties)).toEqual([
      { body: excluded("x".repeat(2000)), until: { $date: "1970-01-01T00:00:02.000Z" } },
    ]);

    await exportFile(db, path, managed);
    const copy = await open({ models: [Note], clock: () => now });
    await importFile(copy, path);
    expect(await copy.query(Note).count()).toBe(1);
    now = 2000;
    expect(await copy.query(Note).count()).toBe(0);
  });
});

test("kinds and namespaces narrow an export, and exclusions alone are not taken for Firestore's", async () => {
  const lines = ["/P:1", "/P:1?namespace=acme", "/Q:1?namespace=acme"].map((key) => ({
    key,
    properties: { a: excluded(1) },
  }));
  const db = await databaseOf(...lines);
  expect(await throughExport(db.namespace("acme"), { kind: "P" })).toEqual([lines[1]]);
  expect(await throughExport(db.namespace("none"))).toEqual([]);
});

test("each project that the server keeps is exported by itself", async () => {
  const namespace = "__datastore/other//acme__";
  const key = Key.of("P", 1, { namespace }).toString();
  const db = await databaseOf({ key: "/P:1", properties: {} }, { key, properties: { self: { $key: key } } });
  await expect(exportFile(db, newPath(), managed)).rejects.toThrow("one database of one project");
  const moved = "/P:1?namespace=acme";
  expect(await throughExport(db, { namespace })).toEqual([
    { key: moved, properties: { self: { $key: moved } } },
  ]);
});

test.each<[unknown, string]>([
  [[[1]], "has an array within an array"],
  [{ $date: "+010000-01-01T00:00:00.000Z" }, "is a date outside the years 1 to 9999"],
  [{ $value: 5, meaning: 7 }, "has meaning 7"],
  [{ $value: "text", meaning: 14 }, "has meaning 14"],
  [{ $value: null, meaning: 24 }, "has meaning 24"],
  [{ $value: { name: "x" }, meaning: 20 }, "has meaning 20"],
  [[{ $value: 1.5, meaning: 31 }], "has meaning 31 on each element"],
  [excluded([], { meaning: 31 }), "is a vector that is empty"],
  [excluded([1]), "is an array with a meaning or an exclusion"],
])("value %# stops the export, which leaves nothing, and the next one works", async (a, message) => {
  const [db, path] = [await databaseOf({ key: "/P:1", properties: { a } }), newPath()];
  await expect(exportFile(db, path, managed)).rejects.toMatchObject({
    code: "INVALID_VALUE",
    message: expect.stringContaining(`/P:1: "a" ${message}`),
  });
  expect(readdirSync(dirname(path))).toEqual([]);
  await db.delete(Key.of("P", 1));
  expect(await exportFile(db, path, managed)).toEqual({ entities: 0 });
});

test("what is too long for Datastore's indexes is excluded, with one note for each property", async () => {
  const [fits, long] = ["é".repeat(750), "é".repeat(751)];
  const blob = { $buffer: Buffer.alloc(1501).toString("base64") };
  const db = await databaseOf({
    key: "/P:1",
    properties: { fits, list: [long, long], blob, object: excluded({ long }) },
  });
  const notes: string[] = [];
  expect((await throughExport(db, { onNote: (note) => notes.push(note) }))[0]!.properties).toEqual({
    fits,
    list: [excluded(long), excluded(long)],
    blob: excluded(blob),
    object: excluded({ long: excluded(long) }),
  });
  expect(notes).toEqual([expect.stringContaining("P.list"), expect.stringContaining("P.blob")]);
});

test("the command says so if keys within values name no real project", async () => {
  const db = temporaryDirectory();
  await cli(["import", "--db", db, exportOf(entity([["P", 1]], [property("a", keyValue([["P", 1]]))]))]);
  const command = ["export", "--db", db, "--format", "managed"];
  expect((await cli([...command, newPath()])).stderr).toContain('name the project "local"');
  const path = newPath();
  expect((await cli([...command, "--app", "prod", path])).stderr).not.toContain("name the project");
  expect(readFileSync(join(path, "all_namespaces/all_kinds/output-0"), "latin1")).not.toContain("local");
});

test("an export fills an empty directory, and goes into no other", async () => {
  const [db, directory, file] = [
    await databaseOf({ key: "/P:1", properties: {} }),
    temporaryDirectory(),
    newPath(),
  ];
  const onProgress = (): never => {
    throw new Error("Stop.");
  };
  await expect(exportFile(db, directory, { ...managed, onProgress })).rejects.toThrow("Stop.");
  expect(readdirSync(directory)).toEqual([]);
  await exportFile(db, directory, managed);
  expect(await importFile(db, directory)).toMatchObject({ entities: 1 });
  writeFileSync(file, "mine");
  for (const taken of [directory, file, dirname(file)])
    await expect(exportFile(db, taken, managed)).rejects.toThrow("is not an empty directory");
  expect(readdirSync(dirname(file))).toEqual(["out"]);
  await expect(exportFile(db, join(newPath(), "deeper"), managed)).rejects.toMatchObject({
    code: "NOT_FOUND",
  });
});

test("the command writes the files that Google looks for", async () => {
  const [db, path] = [temporaryDirectory(), newPath()];
  await cli(["put", "--db", db, "--create", "/P:1", "{}"]);
  expect((await cli(["export", "--db", db, "--format", "managed"])).stderr).toContain("needs a directory");
  expect(await cli(["export", "--db", db, "--format", "managed", path])).toMatchObject({ code: 0 });
  const overall = readFileSync(join(path, "out.overall_export_metadata"));
  expect(overall.subarray(0, 8)).toEqual(log([Buffer.from("3")]));
  expect(
    overall.includes(bytes(2, "all_namespaces/all_kinds/all_namespaces_all_kinds.export_metadata")),
  ).toBe(true);
});

test("a model loads what it saved, though the format has one type of integer", async () => {
  class Account extends Model {
    declare cents: bigint;
    declare history: bigint[];
    declare rate: number;
    declare salt: Uint8Array;
  }
  defineModel(Account, { properties: { cents: BigInt, history: [BigInt], rate: Number, salt: Uint8Array } });
  const values = { cents: 5n, history: [1n, 2n ** 60n], rate: 2 ** 60, salt: Uint8Array.of(1) };
  const [db, copy, path] = [await open({ models: [Account] }), await open({ models: [Account] }), newPath()];
  await db.put(Account.of(values));
  await exportFile(db, path, managed);
  await importFile(copy, path);
  const found = (await copy.query(Account).where("cents", "=", 5n).first())!;
  expect({ ...found, salt: Uint8Array.from(found.salt) }).toMatchObject(values);
  await copy.put(found);
});
