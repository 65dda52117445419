import {
  appendFileSync,
  existsSync,
  readFileSync,
  renameSync,
  rmSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { Entity, Key } from "ancestore";
import { importFile } from "ancestore/transfer";
import { expect, test } from "vitest";
import { cli } from "../../cli/run-cli.js";
import { Issue, models } from "../../datastore/tracker.js";
import { onEachEngine, open, temporaryDirectory } from "../../support/engines.js";
import {
  bytes,
  double,
  dump,
  entity,
  exportOf,
  exportOfFolders,
  group,
  int,
  keyValue,
  log,
  property,
} from "./exports.js";

const numbered = (id: number | bigint, kind = "P"): Buffer =>
  entity([[kind, id]], [property("n", int(1, id))]);
const long = (id: number, length: number): Buffer =>
  entity(
    [["P", id]],
    [property("n", int(1, id)), property("text", bytes(3, "x".repeat(length)), { excluded: true })],
  );

test("every type of value is stored as the server would store it", async () => {
  const [db, blob] = [await open(), bytes(3, Buffer.of(255, 0))];
  const inner = [property("a", int(1, 1))];
  const values = [
    property("null"),
    property("false", int(2, 0)),
    property("least", int(1, -(2n ** 63n))),
    property("whole", double(4, 3)),
    property("time", int(1, -999_877), { meaning: 7 }),
    property("far", int(1, 9n * 10n ** 18n), { meaning: 7 }),
    property("text", bytes(3, "é\ufffd"), { meaning: 15, excluded: true }),
    property("latin1", bytes(3, Buffer.of(0xe9))),
    property("blob", blob, { meaning: 14, excluded: true }),
    property("short", blob, { meaning: 16 }),
    property("zlib", blob, { meaning: 14, excluded: true, more: bytes(2, "ZLIB") }),
    property("point", group(5, double(6, 51.5), double(7, 0)), { meaning: 9 }),
    property("user", group(8, bytes(9, "a@b.c"), bytes(10, "b.c"), int(18, 0))),
    property("empty", undefined, { meaning: 24 }),
    property("list", int(1, 1), { element: true }),
    property("list", undefined, { element: true, excluded: true }),
    property("vector", double(4, 1), { meaning: 31, element: true, excluded: true }),
    property("object", bytes(3, entity([], inner, { app: "" })), { meaning: 19 }),
    property("keyed", bytes(3, entity([["E"]], inner)), { meaning: 19 }),
    property("stashed", int(1, 1), { excluded: true, more: int(6, 0) }),
    property("object.a", int(1, 1), { more: int(7, 1) }),
  ];
  expect(await importFile(db, exportOf(entity([["P", "all"]], values)))).toEqual({ entities: 1, notes: [] });
  const excluded = ($value: unknown): object => ({ $value, excluded: true });
  expect((await dump(db))[0]!.properties).toEqual({
    null: null,
    false: false,
    least: { $bigint: "-9223372036854775808" },
    whole: { $value: 3, double: true },
    time: { $value: { $date: "1969-12-31T23:59:59.000Z" }, micros: 123 },
    far: { $value: { $bigint: "9000000000000000000" }, meaning: 7 },
    text: { ...excluded("é\ufffd"), meaning: 15 },
    latin1: { $buffer: "6Q==" },
    blob: excluded({ $buffer: "/wA=" }),
    short: { $buffer: "/wA=" },
    zlib: { ...excluded({ $buffer: "/wA=" }), meaning: 22 },
    point: { $point: [51.5, 0] },
    user: { $value: { email: excluded("a@b.c"), auth_domain: excluded("b.c") }, meaning: 20 },
    empty: [],
    list: [1, excluded(null)],
    vector: { ...excluded([1]), meaning: 31 },
    object: { a: 1 },
    keyed: { $value: { a: 1 }, key: { $key: Key.of("E").toString() } },
    stashed: 1,
  });
});

onEachEngine((engine) => {
  test("folders, shards, padding and records that span blocks are all read", async () => {
    const db = await engine.open();
    const directory = exportOfFolders(
      [[long(1, 70_000), numbered(2)], [], [numbered(3)]],
      [[numbered(4, "Q")]],
    );
    const padded = join(directory, "kind_1/output-0");
    appendFileSync(padded, Buffer.alloc(32_768 - readFileSync(padded).length));
    const stages = new Set<string>();
    await importFile(db, directory, {
      onProgress: ({ stage, entities }) => stages.add(`${stage} ${entities}`),
    });
    expect((await dump(db)).map(({ key }) => key)).toEqual(["/P:1", "/P:2", "/P:3", "/Q:4"]);
    expect([...stages]).toEqual(expect.arrayContaining(["Reading 4", "Checking 4", "Writing 4"]));
  });
});

test("a key in a value leads to its entity, and one of another project does not", async () => {
  const db = await open({ app: "mine" });
  const acme = { namespace: "acme" };
  const links = [
    property("own", keyValue([["P", 1]], { ...acme, app: "prod" })),
    property("project", keyValue([["P", 1]], { ...acme, app: "e~other" })),
    property("database", keyValue([["P", 1]], { database: "second" })),
  ];
  const directory = exportOf(entity([["P", 1]], [], acme), entity([["P", 2]], links, acme));
  await expect(importFile(db.namespace("other"), directory)).rejects.toThrow("outside the namespace");
  await importFile(db.namespace("acme"), directory);
  const { own, project, database } = (await db.get(Key.of<Entity>("P", 2, acme)))!.properties as Record<
    string,
    Key
  >;
  expect([own!.app, !!(await db.get(own!))]).toEqual(["mine", true]);
  expect([project!.namespace, database!.namespace]).toEqual([
    "__datastore/other//acme__",
    "__datastore/prod/second/__",
  ]);
});

test("counters rise past counted ids, and stay below scattered ones", async () => {
  const db = await open();
  await importFile(
    db,
    exportOf(
      numbered(40),
      numbered(5_634_161_670_881_280),
      numbered(2n ** 62n),
      numbered(-90),
      entity([
        ["Root", 7],
        ["Q", "a"],
      ]),
    ),
  );
  expect(await db.allocateIds("P", { size: 1 })).toMatchObject({ first: 41 });
  expect(await db.allocateIds("Root", { size: 1 })).toMatchObject({ first: 8 });
});

test("an automatic id steps over an imported one that the counter did not pass", async () => {
  const db = await open();
  await importFile(db, exportOf(...[-1, 0, 1].map((n) => numbered(2 ** 52 + n))));
  await db.put(new Entity(Key.of("P"), { n: 0 }));
  expect(await dump(db)).toHaveLength(4);
});

test("an export from Firestore can be queried", async () => {
  const [db, excluded] = [await open(), true];
  const address = entity([], [property("city", bytes(3, "Oslo"), { excluded })], { app: "" });
  const values = [
    property("none", undefined, { meaning: 24 }),
    property("address", bytes(3, address), { meaning: 19, excluded }),
    property("essay", bytes(3, "x".repeat(1501)), { excluded }),
  ];
  const { notes } = await importFile(db, exportOf(entity([["P", "a"]], values)));
  expect(notes).toEqual([expect.stringContaining("Firestore")]);
  expect(await db.query("P").where("address.city", "=", "Oslo").count()).toBe(1);
  expect((await dump(db))[0]!.properties.essay).toMatchObject({ excluded });
});

test("exclusions stand in an export that has nothing else, if its keys are not Firestore's", async () => {
  const values = [property("a", int(1, 1), { excluded: true })];
  for (const record of [entity([["P", 1]], values), entity([["P", "a"]], values, { namespace: "acme" })]) {
    const db = await open();
    expect(await importFile(db, exportOf(record))).toEqual({ entities: 1, notes: [] });
    expect((await dump(db))[0]!.properties).toEqual({ a: { $value: 1, excluded: true } });
  }
});

test("the database's references hold, whatever the order of the entities", async () => {
  const db = await open({ models });
  const issue = entity([["Issue", 1]], [property("author", keyValue([["User", "ada"]]))]);
  await expect(importFile(db, exportOf(issue))).rejects.toMatchObject({
    code: "MISSING_REFERENCE",
    message: expect.stringContaining("kind_0/output-0, offset 0, /Issue:1: "),
  });
  await importFile(db, exportOfFolders([[issue]], [[entity([["User", "ada"]])]]));
  expect(await db.query(Issue).count()).toBe(1);
});

const SECOND = log([numbered(2)]).length;

test.each<[string, (shard: string) => void, string]>([
  [
    "a changed byte",
    (shard) => writeFileSync(shard, readFileSync(shard).fill(1, 40_000, 40_001)),
    "output-1, offset 32768: The checksum does not match.",
  ],
  [
    "a cut in a record",
    (shard) => truncateSync(shard, 50_000),
    `output-1, offset ${SECOND}: The file ends within a record`,
  ],
  [
    "a cut in a header",
    (shard) => truncateSync(shard, SECOND + 3),
    `output-1, offset ${SECOND}: The file ends within a record`,
  ],
  [
    "a cut between blocks",
    (shard) => truncateSync(shard, 32_768),
    `output-1, offset ${SECOND}: The file ends within a record`,
  ],
  [
    "a cut between records",
    (shard) => truncateSync(shard, SECOND),
    "kind.export_metadata: The export counts 3 entities here, and there are 2.",
  ],
  [
    "a lost block",
    (shard) => writeFileSync(shard, readFileSync(shard).subarray(32_768)),
    "output-1, offset 0: A part of a record is missing.",
  ],
  [
    "a folder's metadata that was emptied",
    (shard) => truncateSync(join(shard, "../kind.export_metadata"), 0),
    "kind_0/kind.export_metadata, offset 0: The file ends before its list of shards.",
  ],
  [
    "a cut in the overall metadata",
    (shard) => truncateSync(join(shard, "../../x.overall_export_metadata"), 20),
    "x.overall_export_metadata, offset 8: The file ends within a record",
  ],
  ["a missing shard", (shard) => rmSync(shard), "kind_0/output-1 is missing"],
])("%s is refused before anything is written, and the next import works", async (_, damage, message) => {
  const db = await open();
  const make = (): string => exportOfFolders([[numbered(1)], [numbered(2), long(3, 70_000)]]);
  const directory = make();
  damage(join(directory, "kind_0/output-1"));
  await expect(importFile(db, directory)).rejects.toThrow(message);
  expect(await dump(db)).toEqual([]);
  expect(await db.allocateIds("P", { size: 1 })).toMatchObject({ first: 1 });
  expect(await importFile(db, make())).toMatchObject({ entities: 3 });
});

test.each<[Buffer, string]>([
  [Buffer.of(0x6a, 0x7f), "not a well-formed protobuf message"],
  [property("n"), "The entity has no key"],
  [entity([["P"]]), "has no id"],
  [numbered(1), "/P:1 is also the key of entity 1"],
  [entity([["P", 2]], [], { app: "other" }), 'is of "other", and the first one of "prod"'],
  [entity([["P", 2]], [property("a", int(40, 1))]), "a type that this release does not know"],
  [entity([["P", 2]], [property("a"), property("a")]), '"a" has several values'],
  [entity([["P", 2]], [property("__proto__")]), "is not a name that can be stored"],
  [entity([["P", 2]], [property("a", keyValue([["P"]]))]), "holds the incomplete key"],
])("bad entity %# is refused with its place", async (record, message) => {
  const failure = importFile(await open(), exportOf(numbered(1), record));
  await expect(failure).rejects.toThrow(`kind_0/output-0, offset ${SECOND}`);
  await expect(failure).rejects.toThrow(message);
});

test("a shard that changes after the check is not written", async () => {
  const [db, directory] = [await open(), exportOf(numbered(1))];
  const onProgress = ({ stage }): void => {
    if (stage === "Checking") writeFileSync(join(directory, "kind_0/output-0"), log([long(2, 9)]));
  };
  await expect(importFile(db, directory, { onProgress })).rejects.toMatchObject({ code: "CONFLICT" });
  expect(await dump(db)).toEqual([]);
});

test("an export is named by its metadata, its directory, or the one above", async () => {
  const [db, parent] = [await open(), temporaryDirectory()];
  await expect(importFile(db, parent)).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
  renameSync(exportOf(numbered(1)), join(parent, "a"));
  for (const path of ["", "a", "a/x.overall_export_metadata"])
    expect(await importFile(db, join(parent, path), { dryRun: true })).toMatchObject({ entities: 1 });
  await expect(importFile(db, parent, { kind: "P" })).rejects.toThrow("names its own kinds");
  renameSync(exportOf(), join(parent, "b"));
  await expect(importFile(db, parent)).rejects.toThrow("several exports");
  expect(await dump(db)).toEqual([]);
});

test("the command creates a database only for an export that is whole, and gives keys its app", async () => {
  const path = join(temporaryDirectory(), "db");
  const make = (): string => exportOf(entity([["P", 1]], [property("self", keyValue([["P", 1]]))]));
  const cut = make();
  truncateSync(join(cut, "kind_0/output-0"), 0);
  expect((await cli(["import", "--db", path, cut])).stderr).toContain(
    "output-0, offset 0: The file ends early.",
  );
  expect(existsSync(path)).toBe(false);
  expect(await cli(["import", "--db", path, "--app", "mine", make()])).toMatchObject({ code: 0 });
  expect(await dump(await open({ path }))).toEqual([
    { key: "/P:1", properties: { self: { $key: "/P:1", app: "mine" } } },
  ]);
});

test("the database's unique indexes hold, against the export and against what is stored", async () => {
  const db = await open({ models });
  const user = (name: string): Buffer => entity([["User", name]], [property("email", bytes(3, "a@b.c"))]);
  const refusal = (rival: string): object => ({
    code: "UNIQUE_VIOLATION",
    message: expect.stringContaining(`/User:bob: "email" must be unique, and ${rival} has`),
  });
  await expect(importFile(db, exportOf(user("ada"), user("bob")))).rejects.toMatchObject(refusal("entity 1"));
  await importFile(db, exportOf(user("ada")));
  await expect(importFile(db, exportOf(user("bob")))).rejects.toMatchObject(refusal("the stored /User:ada"));
  expect(await dump(db)).toHaveLength(1);
});
