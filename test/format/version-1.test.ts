import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import type { Entity } from "ancestore";
import { expect, test } from "vitest";
import { decodeRecord } from "../../src/codec/record.js";
import { entityRow } from "../../src/codec/row-keys.js";
import { open, temporaryDirectory } from "../support/engines.js";
import { tap } from "../store/upkeep/rows.js";
import * as v1 from "./version-1.js";

const { Atlas, Book, Serial, book, SHELF } = v1;
const ids = async (query: { keys(): Promise<{ id: unknown }[]> }) => (await query.keys()).map(({ id }) => id);

async function openCopy(now = v1.WRITTEN) {
  const path = temporaryDirectory();
  writeFileSync(join(path, "data.mdb"), gunzipSync(readFileSync(v1.DATA)));
  const raw = tap({ path });
  const onIndexProgress = () => expect.unreachable("The stored indexes should be recognised.");
  const db = await open({
    engine: raw.engine,
    models: v1.models,
    clock: () => now,
    strict: true,
    onIndexProgress,
  });
  return { db, raw };
}

test("its index rows are those that this release would write", async () => {
  const { db } = await openCopy();
  expect(await db.check()).toMatchObject({ ok: true, problems: [], entities: 8 });
});

test("every type of value loads as it was saved, and its index finds it", async () => {
  const { db, raw } = await openCopy();
  expect(((await db.get(v1.VALUES_KEY)) as Entity).properties).toStrictEqual(v1.VALUES);
  for (const [name, value] of Object.entries({ ...v1.SCALARS, list: "two", "inner.a.b": 2 }))
    expect(await db.query("Values").where(name, "=", value).keys(), name).toEqual([v1.VALUES_KEY]);
  expect(await db.query(Serial).all()).toMatchObject([{ id: 7n }]);
  const { value } = (await raw.rows(entityRow(v1.ANNOTATED_KEY)))[0]!;
  expect(decodeRecord(v1.ANNOTATED_KEY, value).properties).toEqual(v1.ANNOTATED);
});

test("models load with their versions, subkinds and namespaces", async () => {
  const { db } = await openCopy();
  expect(await db.query(Book).all()).toMatchObject([
    { ...book(1), id: 1, version: 2, createdAt: v1.WRITTEN },
    { ...book(2), id: 2, version: 1, until: v1.EXPIRY },
    { ...book(3), id: 3, maps: 12 },
    { ...book(4), id: 4 },
  ]);
  expect(await db.get(Book.key(3, SHELF))).toBeInstanceOf(Atlas);
  expect(await ids(db.query(Atlas))).toEqual([3]);
  expect(await db.namespace("acme").query(Book).all()).toMatchObject([{ id: 1, blurb: "acme" }]);
});

test("composite, ancestor and unique indexes answer, and a saved cursor continues", async () => {
  const { db } = await openCopy();
  expect(await ids(v1.newestFirst(db))).toEqual([4, 3, 2, 1]);
  expect(await ids(db.query(Book).where("tags", "=", "all").orderBy("year"))).toEqual([1, 2, 3, 4]);
  expect(await ids(db.query(Book).ancestor(SHELF).orderBy("year", "desc"))).toEqual([4, 3, 2, 1]);
  expect((await db.getBy(Book, "isbn", "i4"))?.id).toBe(4);
  const cursor = readFileSync(v1.CURSOR, "utf8").trim();
  expect((await v1.newestFirst(db).page({ limit: 5, cursor })).items).toMatchObject([{ id: 2 }, { id: 1 }]);
});

test("the change log replays", async () => {
  const { db } = await openCopy();
  const seen: string[] = [];
  for await (const { offset, type, key, time } of db.changes({ after: 0 })) {
    expect(time).toEqual(v1.WRITTEN);
    seen.push(`${type} ${key.kind}`);
    if (offset === (await db.lastChangeOffset())) break;
  }
  expect(seen).toEqual([
    ...Array<string>(5).fill("create Book"),
    ...["update Book", "delete Book", "create Book", "create Serial", "create Values", "create Annotated"],
  ]);
});

test("it takes writes, and its id counter, constraints, expiry and log carry on", async () => {
  const { db } = await openCopy(v1.EXPIRY);
  expect(await ids(v1.newestFirst(db))).toEqual([4, 3, 1]);
  for (const clash of [{ isbn: "i1" }, { year: 2001 }])
    await expect(db.create(Book.of({ ...book(9), ...clash }))).rejects.toMatchObject({
      code: "UNIQUE_VIOLATION",
    });
  expect((await db.create(Book.of(book(2)))).id).toBeGreaterThan(1000);
  expect((await db.modify(Book.key(1, SHELF), (found) => (found.year = 1999))).version).toBe(3);
  await db.delete(v1.VALUES_KEY);
  expect(await db.sweep()).toEqual({ entities: 1, changes: 0 });
  expect(await db.lastChangeOffset()).toBe(15);
  expect(await db.check()).toMatchObject({ ok: true, entities: 7 });
});
