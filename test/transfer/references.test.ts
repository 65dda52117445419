import { readFileSync } from "node:fs";
import { join } from "node:path";
import { defineModel, Entity, Key, memory, Model, type Datastore } from "ancestore";
import { exportFile, importFile, type ExportOptions } from "ancestore/transfer";
import { expect, test } from "vitest";
import { ada, bob, Issue, Label, models, people, User } from "../datastore/tracker.js";
import { fails } from "../model/failures.js";
import { onEachEngine, open, temporaryDirectory } from "../support/engines.js";
import { seeded } from "../support/random.js";
import { fileOf } from "./files.js";

const issue = (id: number, values: Partial<Issue> = {}): Issue => Issue.of({ id, ...values } as object);

async function exported(db: Datastore, options?: ExportOptions): Promise<string> {
  const path = join(temporaryDirectory(), "out.jsonl");
  await exportFile(db, path, options);
  return readFileSync(path, "utf8");
}

function shuffled(text: string): string {
  const random = seeded(1);
  const lines = text.split("\n");
  const isEntity = (line: string): boolean => line.startsWith('{"key"');
  const entities = lines.filter(isEntity).map((line) => ({ line, rank: random() }));
  entities.sort((a, b) => a.rank - b.rank);
  return lines.map((line) => (isEntity(line) ? entities.pop()!.line : line)).join("\n");
}

async function smallExport(): Promise<string> {
  const db = await open({ models });
  await db.putAll([...people(), issue(1, { author: ada }), issue(2, { assignee: bob })]);
  return exported(db);
}

/** Two entities with this many index rows fill a commit. */
const FILLER = Array.from({ length: 10_000 }, (_, i) => i);

/** JSON Lines in which each row that is given ends a commit. */
function apart(...rows: object[]): string {
  const lines = rows.map((row, i) => [
    { id: 100 + i, filler: FILLER },
    { ...row, filler: FILLER },
  ]);
  return fileOf(
    lines
      .flat()
      .map((row) => JSON.stringify(row))
      .join("\n"),
  );
}

onEachEngine((engine) => {
  test("an export with cycles is imported in any order across commits, with its rules", async () => {
    const from = await open({ models });
    const size = 60;
    const issues = Array.from(
      { length: size },
      (_, i) =>
        new Entity(Issue.key(i + 1), {
          author: ada,
          partOf: Issue.key(i % 10 === 0 ? i + 1 : ((i + 1) % size) + 1),
          labels: [Label.key("bug")],
          reviews: [{ by: bob, verdict: "good" }],
          filler: i % 25 === 9 ? FILLER : [],
        }),
    );
    await from.putAll([...issues, ...people(), Label.of({ name: "bug" })]);
    await from.namespace("acme").putAll([issue(1, { author: bob }), ...people()]);
    const text = await exported(from);
    expect(text).toMatch(/^\{"format":"ancestore-export","version":2\}\n/);

    for (const [to, file] of [
      [await engine.open(), text],
      [await engine.open({ models }), shuffled(text)],
    ] as const) {
      const counts: number[] = [];
      await importFile(to, fileOf(file), {
        onProgress: ({ stage, entities }) => stage === "Writing" && counts.push(entities),
      });
      expect([counts.length > 3, counts.at(-1)]).toEqual([true, size + 6]);
      expect(await exported(to)).toBe(text);
      await fails(to.delete(ada), "REFERENCED");
    }
  });
});

const AS_ISSUES = { kind: "Issue", id: "id", types: { partOf: "key" } } as const;

test("a table with a cycle across commits is imported, and an interruption leaves nothing dangling", async () => {
  const db = await open({ models });
  const file = apart({ id: 1, partOf: "/Issue:2" }, { id: 2, partOf: "/Issue:1" });
  const stop = ({ stage }): void => {
    if (stage === "Writing") throw new RangeError("stop");
  };
  await expect(importFile(db, file, { ...AS_ISSUES, onProgress: stop })).rejects.toThrow("stop");
  expect([await db.has(Issue.key(1)), (await db.check()).problems]).toEqual([true, []]);
  await importFile(db, file, AS_ISSUES);
  expect(await db.getAll([Issue.key(1), Issue.key(2)])).toMatchObject([
    { partOf: Issue.key(2) },
    { partOf: Issue.key(1) },
  ]);
});

test("a stored entity keeps its references until its row can be written in full", async () => {
  const db = await open({ models, changes: { retain: { age: 1e9 } } });
  await db.put(issue(1, { partOf: Issue.key(1) }));
  const after = await db.lastChangeOffset();
  await importFile(db, apart({ id: 1, partOf: "/Issue:2" }, { id: 2 }), AS_ISSUES);
  expect(await db.lastChangeOffset()).toBe(after + 4);
  expect((await db.get(Issue.key(1)))?.partOf).toEqual(Issue.key(2));
});

test("unique values change hands among rows that refer ahead and are referred to", async () => {
  const Seat = defineModel(class Seat extends Model {}, {
    properties: {
      code: { unique: true },
      next: { references: (): typeof Model => Seat, onDelete: "restrict" },
    },
  });
  const db = await open({ models: [Seat] });
  await db.put(new Entity(Key.of("Seat", 1), { code: "a" }));
  const rows = [
    { id: 3, code: "c", next: "/Seat:2" },
    { id: 2, code: "a", next: "/Seat:4" },
    { id: 1, code: "b", next: "/Seat:3" },
    { id: 4, code: "d", next: "/Seat:1" },
  ];
  await importFile(db, apart(...rows), { kind: "Seat", id: "id", types: { next: "key" } });
  expect(await db.getAll(rows.map(({ id }) => Key.of("Seat", id)))).toMatchObject(
    rows.map(({ code, next }) => ({ code, next: Key.parse(next) })),
  );
});

test("rows with no ids may refer to what is stored, and to nothing else", async () => {
  const db = await open({ models });
  await db.putAll(people());
  const load = (text: string) => importFile(db, fileOf(text), { kind: "Issue" });
  await fails(load("author:key\n/User:ada\n/User:eve\n"), "MISSING_REFERENCE", "Line 3", "/User:eve");
  await fails(load("author:key\n/Label:ada\n"), "INVALID_VALUE", "Line 2", 'kind "User"');
  await load("author:key\n/User:ada\n/User:bob\n");
  expect(await db.query(Issue).all()).toMatchObject([{ author: ada }, { author: bob }]);
});

test("an export whose targets are nowhere is refused with its lines, and nothing is written", async () => {
  const from = await open({ models });
  await from.putAll([...people(), issue(1, { author: ada }), issue(2, { assignee: bob })]);
  const file = fileOf(await exported(from, { kind: "Issue" }));
  const to = await open();
  await fails(importFile(to, file), "MISSING_REFERENCE", 'Line 3: "author"', 'Line 4: "assignee"');
  expect([await to.kinds(), await to.indexes()]).toEqual([[], []]);
  await importFile(to, fileOf(await exported(from, { kind: "User" })));
  expect((await importFile(to, file)).entities).toBe(2);
});

test("only an export that holds a rule says version 2", async () => {
  expect(await exported(await open({ models }), { kind: ["User", "Label"] })).toMatch(/^.*"version":1\}\n/);
});

test("a rule that the file adds is refused over stored references that dangle, unless the file mends them", async () => {
  const [db, file] = [await open(), fileOf(await smallExport())];
  const eve = User.key("eve");
  await db.putAll([eve, ada, eve].map((author, i) => new Entity(Issue.key(2 + i), { author })));
  const before = await exported(db);
  await fails(importFile(db, file), "MISSING_REFERENCE", "Nothing was imported", "/Issue:4");
  expect(await exported(db)).toBe(before);
  await db.delete(Issue.key(4));
  await importFile(db, file);
  await fails(db.delete(ada), "REFERENCED");
});

test("a rule that the database could not keep is refused before anything is written", async () => {
  const text = await smallExport();
  const rival = fileOf(text.replace('"restrict"', '"cascade"'));
  await fails(importFile(await open({ models }), rival), "INVALID_MODEL", "Nothing was", "dropIndex");
  const expiring = await open({ models: [defineModel(class User extends Model {}, { expiresAt: "until" })] });
  await fails(importFile(expiring, fileOf(text)), "INVALID_MODEL", "Nothing was", "expire");
});

test.each([
  ['"version":2', '"version":3', /version 3.*Upgrade/],
  ['"version":2', '"version":1', /"references" is not a field/],
  ['"version":2', '"version":2,"migrations":[1]', /only names/],
  ['"restrict"', '"nullify"', /"onDelete" must be one of/],
  ['"property":"author"', '"property":"writer"', /must be among "indexed"/],
])("an export with %s changed to %s is refused", async (from, to, message) => {
  const file = fileOf((await smallExport()).replace(from, to));
  await expect(importFile(await open(), file)).rejects.toThrow(message);
});

test.each(["refuse", "join"] as const)(
  "an import in a transaction's callback is refused under outerHandle: %s",
  async (outerHandle) => {
    const db = await open({ engine: memory(), outerHandle });
    for (const handle of [db, db.namespace("acme")])
      await fails(
        db.transaction(() => importFile(handle, fileOf("a\n1\n"), { kind: "P" })),
        "INVALID_ARGUMENT",
        "callback",
      );
    expect(await db.kinds()).toEqual([]);
  },
);
