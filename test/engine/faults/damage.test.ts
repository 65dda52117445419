import { closeSync, openSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Datastore, type DatastoreError } from "ancestore";
import { ClassicLevel } from "classic-level";
import { open as openLmdb } from "lmdb";
import { expect, test } from "vitest";
import { readMeta, type Meta } from "../../../src/engine/lmdb/file-format.js";
import { open, temporaryDirectory } from "../../support/engines.js";
import { seeded } from "../../support/random.js";
import { actors, race } from "./actors.js";
import { dataFile, filesIn, models, note, Note, notes, sizeOf, within } from "./notes.js";

const start = actors();

async function filled(): Promise<{ path: string; bytes: Buffer }> {
  const path = temporaryDirectory();
  await within(path, async (db) => {
    await db.putAll(notes(200));
    await db.put(note(201, 50_000));
  });
  return { path, bytes: readFileSync(dataFile(path)) };
}

function metaOf(path: string): Meta {
  const fd = openSync(dataFile(path), "r");
  try {
    return readMeta(fd, path);
  } finally {
    closeSync(fd);
  }
}

/** Every way in refuses the file alike, and leaves it alone. */
async function expectRefusal(path: string, bytes: Buffer, code: string, words: string): Promise<void> {
  writeFileSync(dataFile(path), bytes);
  const error = { code, message: expect.stringContaining(words) };
  await expect(Datastore.open({ path })).rejects.toMatchObject(error);
  await expect(Datastore.open({ path, readOnly: true })).rejects.toMatchObject(error);
  await expect(Datastore.compact(path)).rejects.toMatchObject(error);
  expect(readFileSync(dataFile(path)).equals(bytes)).toBe(true);
}

test("an empty data file is refused, and does not become a new database", async () => {
  await expectRefusal(temporaryDirectory(), Buffer.alloc(0), "CORRUPTION", "data.mdb is empty");
});

test("a truncated data file is refused wherever it was cut, and opens once it is restored", async () => {
  const { path, bytes } = await filled();
  const { pageSize } = metaOf(path);
  for (const length of [
    100,
    200,
    pageSize + 9,
    2 * pageSize,
    3 * pageSize,
    bytes.length / 2,
    bytes.length - 1,
  ])
    await expectRefusal(path, bytes.subarray(0, length), "CORRUPTION", "is truncated");
  writeFileSync(dataFile(path), bytes);
  expect(await within(path, (db) => db.query(Note).count())).toBe(201);
});

test("a file cut at any page is either refused or has lost only free pages", async () => {
  const { path } = await filled();
  await within(path, async (db) => {
    await db.put(note(202, 60_000));
    await db.put(note(203, 60_000));
    await db.delete(Note.key(203));
    for (const each of notes(6)) await db.put(each);
  });
  const bytes = readFileSync(dataFile(path));
  const { pageSize } = metaOf(path);
  const outcomes = new Set<unknown>();
  for (let length = bytes.length - pageSize; length > 0; length -= pageSize) {
    writeFileSync(dataFile(path), bytes.subarray(0, length));
    const report = within(path, async (db) => (await db.put(note(1)), db.check()));
    outcomes.add(
      await report.then(
        ({ ok, entities }) => ok && entities,
        ({ code }: DatastoreError) => code,
      ),
    );
  }
  expect([...outcomes]).toEqual([202, "CORRUPTION"]);
});

test("a sound file that ends before its last page opens", async () => {
  const path = temporaryDirectory();
  const random = seeded(1);
  let short = 0;
  for (let round = 0; round < 40; round++) {
    await within(path, async (db) => {
      const batch = notes(1 + Math.floor(random() * 300), 1, random() < 0.5 ? 900 : 6000);
      await db.putAll(batch.slice(0, 20));
      // These share one LMDB transaction, so pages are taken and freed without being written.
      await Promise.all([db.putAll(batch), db.deleteAll(batch.slice(5).map(({ id }) => Note.key(id)))]);
      if (random() < 0.5) await db.query(Note).deleteAll();
    });
    const { lastPage, pageSize } = metaOf(path);
    if (sizeOf(path) < (lastPage + 1) * pageSize) short++;
  }
  expect(short).toBeGreaterThan(0);
  expect((await within(path, (db) => db.check())).ok).toBe(true);
});

test.each([
  ["a few bytes", Buffer.from("hi")],
  ["text", Buffer.from("name,score\n".repeat(5000))],
  ["zeros", Buffer.alloc(65536)],
])("a data file of %s is not taken for a database", async (_, bytes) => {
  await expectRefusal(temporaryDirectory(), bytes, "UNSUPPORTED_FORMAT", "is not an LMDB data file");
});

test("a header of another version, or with impossible numbers, is refused", async () => {
  const { path, bytes } = await filled();
  const { pageSize } = metaOf(path);
  const changed = (offset: number, value: number) => Buffer.from(bytes).fill(value, offset, offset + 1);
  await expectRefusal(path, changed(28, 1), "UNSUPPORTED_FORMAT", "has LMDB's format 1");
  for (const offset of [48, 140, 151, pageSize + 24, pageSize + 140])
    await expectRefusal(path, changed(offset, 0x7f), "CORRUPTION", "has a damaged header");
});

test("another program's LMDB database is left as it was", async () => {
  const path = temporaryDirectory();
  const theirs = openLmdb({ path, noSubdir: false, overlappingSync: false });
  await theirs.openDB({ name: "sessions" }).put("a", 1);
  await theirs.close();
  const bytes = readFileSync(dataFile(path));
  await expect(Datastore.open({ path })).rejects.toMatchObject({ code: "UNSUPPORTED_FORMAT" });
  await expect(Datastore.compact(path)).rejects.toMatchObject({ code: "UNSUPPORTED_FORMAT" });
  expect(readFileSync(dataFile(path)).equals(bytes)).toBe(true);
});

test("a directory that has lost its data file is refused until the lock file goes too", async () => {
  const { path } = await filled();
  rmSync(dataFile(path));
  const error = { code: "CORRUPTION", message: expect.stringContaining("no data.mdb") };
  await expect(Datastore.open({ path })).rejects.toMatchObject(error);
  expect(filesIn(path)).toEqual(["lock.mdb"]);
  rmSync(join(path, "lock.mdb"));
  expect(await within(path, (db) => db.query(Note).count())).toBe(0);
});

test("a damaged lock file does no harm", async () => {
  const { path } = await filled();
  writeFileSync(join(path, "lock.mdb"), "rubbish");
  expect(await within(path, (db) => db.query(Note).count())).toBe(201);
});

test("a LevelDB directory given as path names the engine that opens it", async () => {
  const path = temporaryDirectory();
  const level = new ClassicLevel(path);
  await level.put("a", "b");
  await level.close();
  const files = filesIn(path);
  const error = { code: "UNSUPPORTED_FORMAT", message: expect.stringContaining("level({ path })") };
  await expect(Datastore.open({ path })).rejects.toMatchObject(error);
  expect(filesIn(path)).toEqual(files);
});

test("a flipped byte in a record is CORRUPTION that names the key, and spares its neighbours", async () => {
  const { path, bytes } = await filled();
  for (let at = -1; (at = bytes.indexOf("<77>", at + 1)) >= 0;) bytes[at + 10]! ^= 0x04;
  writeFileSync(dataFile(path), bytes);
  const db = await open({ path, models });
  const error = { code: "CORRUPTION", message: expect.stringContaining("/Note:77") };
  await expect(db.get(Note.key(77))).rejects.toMatchObject(error);
  await expect(db.query(Note).all()).rejects.toMatchObject(error);
  expect((await db.get(Note.key(78)))?.text).toBe(note(78).text);
  const report = await db.check();
  expect(report.ok).toBe(false);
  expect(report.problems[0]?.message).toContain("/Note:77");
});

test("processes that create one directory at once all end up in one database", async () => {
  const path = temporaryDirectory();
  await race(["1", "2", "3", "4"].map((id) => start(["create", path, id])));
  for (const name of filesIn(path)) {
    expect(await within(join(path, name), (db) => db.query(Note).count())).toBe(4);
    expect(filesIn(join(path, name))).toEqual(["data.mdb", "lock.mdb"]);
  }
  expect(filesIn(path)).toHaveLength(15);
});

test("a process can open a database just as another closes it", async () => {
  const { path } = await filled();
  await race([1, 2, 3].map(() => start(["reopen", path])));
});
