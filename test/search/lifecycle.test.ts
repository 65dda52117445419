/** A search index is an index like the others. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { Entity, GeoPoint, Key, memory } from "ancestore";
import { exportFile, importFile } from "ancestore/transfer";
import { expect, test } from "vitest";
import { CATALOG_ROW, TABLE, TOTALS_PREFIX } from "../../src/codec/row-keys.js";
import { cli } from "../cli/run-cli.js";
import { fails } from "../model/failures.js";
import { tap } from "../store/upkeep/rows.js";
import { startChild } from "../support/child.js";
import { onEachEngine, open, temporaryDirectory } from "../support/engines.js";
import { ids, noteWith } from "./models.js";

const SEARCHED = { text: { search: true }, vector: { vector: 2 }, place: { spatial: true } };
const note = (id: number, text = `key ${"of ".repeat(id % 7)}n${id}`) =>
  new Entity(Key.of("Note", id), { text, vector: [id, 1], place: new GeoPoint(id / 100, 0) });
const notes = (count: number) => Array.from({ length: count }, (_, i) => note(i + 1));

/** What each sort of search finds, without a model. */
async function answers(db) {
  const query = db.query("Note").limit(5);
  const hits = [
    await query.search("key of"),
    await query.nearest("vector", [3, 1], { measure: "euclidean" }),
    await query.nearest("place", new GeoPoint(0, 0)),
  ];
  return hits.map((each) => each.map(({ entity, ...rank }) => [entity.key.id, rank]));
}

async function reference(entities) {
  const db = await open({ models: [noteWith(SEARCHED)] });
  await db.putAll(entities);
  return answers(db);
}

onEachEngine((engine) => {
  test("it is built beside a writer that has no models, which then keeps it right", async () => {
    const location = await engine.locate();
    const plain = await open(location);
    const stored = new Map(notes(1100).map((each) => [each.key.id, each]));
    await plain.putAll([...stored.values()]);
    let built = false;
    const building = open({ ...location, models: [noteWith(SEARCHED)] }).finally(() => (built = true));
    for (let n = 1; !built || n < 5; n++, await setTimeout(5)) {
      const [changed, gone] = [note(((n * 389) % 1200) + 1, `of key key ${n}`), ((n * 571) % 1200) + 1];
      await plain.put(changed);
      await plain.delete(Key.of("Note", gone));
      stored.set(changed.key.id, changed).delete(gone);
    }
    await building;
    expect(await answers(plain)).toEqual(await reference([...stored.values()]));
    expect(await plain.check()).toMatchObject({ ok: true });
  });

  test("transactions that write, and one that searches for something else, do not conflict", async () => {
    const Note = noteWith(SEARCHED);
    const db = await engine.open({ models: [Note] });
    await db.putAll([note(1, "rare word"), ...[2, 3, 4, 5].map((id) => note(id, "word"))]);
    let runs = 0;
    const searchBeside = (other: () => Promise<unknown>) =>
      db.transaction(async (tx) => {
        await tx.query(Note).search("rare word");
        if (runs++ === 0) await other();
        await tx.put(note(6, "mine"));
      });
    await searchBeside(async () => {
      await Promise.all(
        [7, 8, 9].map((id) => db.transaction((tx) => tx.put(note(id, "word")), { retries: 0 })),
      );
      await db.sweep();
    });
    expect(runs).toBe(1);
    runs = 0;
    await searchBeside(() => db.put(note(10, "a rare word")));
    expect(runs).toBe(2);
    expect(await db.check()).toMatchObject({ ok: true });
  });
});

test("a build that is killed goes on from where it was", async () => {
  const path = temporaryDirectory();
  const plain = await open({ path });
  await plain.putAll(notes(1200));
  const child = startChild(new URL("builder.ts", import.meta.url), [path]);
  await child.printed("started");
  child.process.kill("SIGKILL");
  await child.exited;
  await fails(plain.query("Note").search("key"), "INVALID_QUERY");

  const seen = [];
  const models = [noteWith({ text: { search: true } })];
  const db = await open({ path, models, onIndexProgress: ({ entities }) => seen.push(entities) });
  expect(seen[0]).toBe(1000);
  expect(ids(await db.query("Note").search("n1 key"))).toEqual([1]);
  expect(await db.check()).toMatchObject({ ok: true });
});

test("the totals stay few rows, and dropping the indexes leaves none of theirs", async () => {
  const raw = tap({ engine: memory() });
  const db = await open({ engine: raw.engine, models: [noteWith(SEARCHED)] });
  for (const each of notes(1000)) await db.put(each);
  expect((await raw.rows(TOTALS_PREFIX)).length).toBeLessThan(700);
  await db.sweep();
  const names = ["Note(search: text)", "Note(spatial: place)", "Note(vector: vector[2])"];
  const listed = async () =>
    (await db.stats()).indexes.map(({ name }) => name).filter((name) => name.endsWith(")"));
  expect(await listed()).toEqual(names);
  const plain = await open({ engine: raw.engine });
  for (const name of names) await plain.dropIndex(name);
  expect([await listed(), await raw.rows(TOTALS_PREFIX)]).toEqual([[], []]);
  expect(await db.check()).toMatchObject({ ok: true });
});

test("check finds and mends lost rows, stray rows and wrong totals", async () => {
  const raw = tap({ engine: memory() });
  const db = await open({ engine: raw.engine, models: [noteWith(SEARCHED)] });
  await db.putAll(notes(9));
  const earlier = await raw.rows(TABLE.numberedIndexes);
  await db.delete(Key.of("Note", 3));
  await db.sweep();
  const [sound, expected] = [await raw.rows(TABLE.numberedIndexes), await answers(db)];
  const erased = (rows) => rows.map(({ key }) => ({ key, value: undefined }));
  for (const damage of [
    async () => earlier,
    async () => erased(sound),
    async () => erased(await raw.rows(TOTALS_PREFIX)),
  ]) {
    await raw.write(...(await damage()));
    expect((await db.check()).ok).toBe(false);
    expect(await db.check({ repair: true })).toMatchObject({ ok: true });
    expect([await raw.rows(TABLE.numberedIndexes), await answers(db)]).toEqual([sound, expected]);
  }
});

test("an export, a backup and a copy search as the original does", async () => {
  const [path, out] = [temporaryDirectory(), temporaryDirectory()];
  const db = await open({ path, models: [noteWith(SEARCHED)] });
  await db.putAll(notes(30));
  await exportFile(db, join(out, "export.jsonl"));
  expect(readFileSync(join(out, "export.jsonl"), "utf8")).toContain('"version":2');
  const imported = await open();
  await importFile(imported, join(out, "export.jsonl"));
  await db.backup(join(out, "backup"));
  await db.copyTo({ path: join(out, "copy") });
  for (const other of [
    imported,
    await open({ path: join(out, "backup") }),
    await open({ path: join(out, "copy") }),
  ]) {
    expect(await answers(other)).toEqual(await answers(db));
    expect(await other.check()).toMatchObject({ ok: true });
  }
});

test("two releases each search what they declare, and a text that is now hidden is not searched", async () => {
  const engine = memory();
  const [Old, New] = [
    noteWith({ text: { search: true } }),
    noteWith({ text: { hidden: true }, title: { search: true } }),
  ];
  const old = await open({ engine, models: [Old] });
  await old.put(Old.of({ id: 1, text: "secret" }));
  const db = await open({ engine, models: [New] });
  expect([ids(await old.query(Old).search("secret")), await db.query(New).search("secret")]).toEqual([
    [1],
    [],
  ]);
  const Last = noteWith({ text: { hidden: true } });
  await fails((await open({ engine, models: [Last] })).query(Last).search("secret"), "INVALID_QUERY");
});

test("vectors that do not fit refuse the index and leave format 1, and a migration can change their length", async () => {
  const raw = tap({ engine: memory() });
  const format = async () => Buffer.from((await raw.rows(CATALOG_ROW))[0].value).readUInt16BE();
  const plain = await open({ engine: raw.engine });
  await plain.putAll(notes(3));
  const Longer = noteWith({ vector: { vector: 3 } });
  expect((await fails(open({ engine: raw.engine, models: [Longer] }), "INVALID_VALUE")).message).toContain(
    "/Note:1",
  );
  await open({ engine: raw.engine });
  expect(await format()).toBe(1);

  await open({ engine: raw.engine, models: [noteWith({ vector: { vector: 2 } })] });
  expect(await format()).toBe(2);
  await fails(open({ engine: raw.engine, models: [Longer] }), "INVALID_MODEL");
  const run = async (db) => {
    await db.dropIndex("Note(vector: vector[2])");
    await db.query(Longer).modifyAll((each) => (each.vector = Float32Array.of(...each.vector, 0)));
  };
  const db = await open({ engine: raw.engine, models: [Longer], migrations: [{ name: "longer", run }] });
  expect(ids(await db.query(Longer).nearest("vector", [3, 1, 0]))).toEqual([3, 2, 1]);
});

test("GQL, the command line and the shell search", async () => {
  const path = temporaryDirectory();
  const db = await open({ path, models: [noteWith(SEARCHED)] });
  await db.putAll(notes(9));
  expect(ids(await db.gql`SELECT * FROM Note WHERE __key__ > KEY(Note, 1) SEARCH ${"key"} LIMIT 2`)).toEqual([
    7, 8,
  ]);
  expect(
    ids(await db.gql`SELECT * FROM Note NEAREST vector TO ARRAY(4, 1) USING EUCLIDEAN WITHIN 1`),
  ).toEqual([4, 3, 5]);
  await fails(db.gql`SELECT COUNT(*) FROM Note SEARCH 'key'`, "INVALID_QUERY");

  const { stdout } = await cli(["query", "SELECT text FROM Note SEARCH 'N7'", "-f", "csv", "--db", path]);
  expect(stdout).toMatch(/^__score__,text\n\d\.\d+,key n7\n$/);
  const stdin = ".format jsonl\nSELECT __key__ FROM Note NEAREST place TO GEOPOINT(0.02, 0) LIMIT 1;\n";
  expect((await cli(["shell", "--db", path], { stdin })).stdout).toBe('{"entity":"/Note:2","distance":0}\n');
});

test("after a rollback, a handle with no models searches what the application does", async () => {
  const path = temporaryDirectory();
  const both = { title: { search: true }, body: { search: true } };
  for (const properties of [both, { title: { search: true }, body: {} }, both])
    await (await open({ path, models: [noteWith(properties)] })).close();
  const db = await open({ path });
  await db.put(new Entity(Key.of("Note", 1), { title: "x", body: "zebra" }));
  expect(ids(await db.query("Note").search("zebra"))).toEqual([1]);
});
