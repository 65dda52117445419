import { once } from "node:events";
import { chmodSync, existsSync, mkdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { Worker } from "node:worker_threads";
import { Datastore } from "ancestore";
import { expect, onTestFinished, test } from "vitest";
import { bundle } from "../../../scripts/bundle.js";
import { LAST } from "../../../src/codec/byte-string.js";
import { lmdb } from "../../../src/engine/lmdb/index.js";
import { open, temporaryDirectory } from "../../support/engines.js";
import { actors, race } from "./actors.js";
import { dataFile, filesIn, models, Note, notes, sizeOf, within } from "./notes.js";

const start = actors();
const locked = (words: string) => ({ code: "LOCKED", message: expect.stringContaining(words) });
const countIn = (path: string) => within(path, (db) => db.query(Note).count());

/** Holds 100 notes, spread over the pages of 1,000. */
async function sparse(): Promise<string> {
  const path = temporaryDirectory();
  await within(path, async (db) => {
    const all = await db.putAll(notes(1000));
    await db.deleteAll(all.filter(({ id }) => id % 10 !== 1));
  });
  return path;
}

async function rowsIn(path: string): Promise<string[][]> {
  const connection = await lmdb({ path }).open({ readOnly: true });
  const snapshot = await connection.snapshot();
  const rows = await snapshot.scan({ start: "", end: LAST + LAST }, { limit: 1e6 });
  const text = rows.map(({ key, value }) => [key, Buffer.from(value).toString("latin1")]);
  snapshot.release();
  await connection.close();
  return text;
}

test("compaction shrinks the file and keeps every row, the catalog with its id among them", async () => {
  const path = await sparse();
  chmodSync(dataFile(path), 0o600);
  const [rows, bytesBefore] = [await rowsIn(path), sizeOf(path)];
  expect(await Datastore.compact(path)).toEqual({ bytesBefore, bytesAfter: sizeOf(path) });
  expect(sizeOf(path)).toBeLessThan(bytesBefore / 5);
  expect(await rowsIn(path)).toEqual(rows);
  expect(statSync(dataFile(path)).mode & 0o777).toBe(0o600);
  expect(filesIn(path)).toEqual(["data.mdb", "lock.mdb"]);
});

test("a large database made in a few commits compacts, never grows, and takes writes afterwards", async () => {
  const path = temporaryDirectory();
  await within(path, async (db) => {
    await db.putAll(notes(400, 1, 100_000));
    await db.deleteAll(notes(20));
  });
  const first = await Datastore.compact(path);
  expect(first.bytesAfter).toBeLessThan(first.bytesBefore);
  expect((await Datastore.compact(path)).bytesAfter).toBeLessThanOrEqual(first.bytesAfter);
  const db = await open({ path, models });
  for (const each of notes(30)) await db.put(each);
  expect(await db.check()).toMatchObject({ ok: true, entities: 400 });
});

test("compacting where there is no database makes nothing", async () => {
  const path = join(temporaryDirectory(), "absent");
  await expect(Datastore.compact(path)).rejects.toMatchObject({ code: "NOT_FOUND" });
  await expect(Datastore.compact("")).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
  expect(existsSync(path)).toBe(false);
});

test("a database that this process has open is LOCKED until it is closed", async () => {
  const path = await sparse();
  const db = await open({ path, readOnly: true });
  await expect(Datastore.compact(path)).rejects.toMatchObject(locked("this process"));
  await db.close();
  const outcomes = await Promise.allSettled([Datastore.compact(path), Datastore.compact(path)]);
  expect(outcomes.map(({ status }) => status).sort()).toEqual(["fulfilled", "rejected"]);
});

test("a database that another thread has open is LOCKED", async () => {
  const path = await sparse();
  const program = bundle(new URL("programs/actor.ts", import.meta.url), temporaryDirectory());
  const thread = new Worker(program, { argv: ["hold", path], stdin: true, stdout: true });
  onTestFinished(async () => void (await thread.terminate()));
  await once(thread.stdout, "data");
  await expect(Datastore.compact(path)).rejects.toMatchObject(locked("this process"));
  thread.stdin!.end("\n");
  await once(thread, "exit");
  await Datastore.compact(path);
});

test("a database that an idle process has open is LOCKED until that process dies", async () => {
  const path = await sparse();
  const holder = start(["hold", path]);
  await holder.paused();
  await expect(Datastore.compact(path)).rejects.toMatchObject(locked(`process ${holder.pid}`));
  expect(filesIn(path)).toEqual(["data.mdb", "lock.mdb", "log-head.mdb", "log-head.mdb-lock"]);
  await holder.kill();
  await Datastore.compact(path);
  expect(await countIn(path)).toBe(100);
});

test("nobody gets in during a compaction, and one that was killed is cleared away", async () => {
  const path = await sparse();
  const compactor = start(["stall-compaction", path]);
  await compactor.paused();
  const error = locked(`Process ${compactor.pid} is compacting`);
  await expect(Datastore.open({ path })).rejects.toMatchObject(error);
  await expect(Datastore.open({ path, readOnly: true })).rejects.toMatchObject(error);
  await expect(Datastore.compact(path)).rejects.toMatchObject(error);
  await compactor.kill();
  expect(await countIn(path)).toBe(100);
  expect(filesIn(path)).toEqual(["data.mdb", "lock.mdb"]);
});

test("a dead compactor's marker does not stop a process that has been given its id", async () => {
  const path = await sparse();
  mkdirSync(join(path, `compacting-${process.pid}-abcdef`));
  expect(await countIn(path)).toBe(100);
});

test.each([1, 2])(
  "a lock file that outlives the swap is true of the new file, after %i more commits",
  async (more) => {
    const path = await sparse();
    for (const each of notes(more, 5000)) await within(path, (db) => db.put(each));
    await start(["half-open", path]).paused();
    const { bytesBefore, bytesAfter } = await Datastore.compact(path);
    expect(bytesAfter).toBeLessThan(bytesBefore);
    const db = await open({ path, models });
    for (const each of notes(5, 6000)) await db.put(each);
    expect(await db.check()).toMatchObject({ ok: true, entities: 105 + more });
  },
);

test("processes that write and compact in a race lose no write", async () => {
  const path = await sparse();
  await race(["2000", "3000", "4000"].map((first) => start(["write-and-compact", path, first])));
  expect(await within(path, (db) => db.check())).toMatchObject({ ok: true, entities: 124 });
});
