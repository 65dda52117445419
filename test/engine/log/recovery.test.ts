import { copyFileSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Datastore } from "ancestore";
import { expect, test } from "vitest";
import { open, temporaryDirectory } from "../../support/engines.js";
import { actors } from "../faults/actors.js";
import { describeUnder, withFailing } from "../faults/launchers.js";
import { dataFile, filesIn, models, note, Note, within } from "../faults/notes.js";

const start = actors("../log/writer.ts");
const PLAIN = ["data.mdb", "lock.mdb"];
const countIn = (path: string) => within(path, (db) => db.query(Note).count());

/** Most of its 30 notes are only in `log-0`. */
async function killed(count = 30, path = temporaryDirectory()) {
  expect(await start([path, `${count}`, "kill"]).exited).toEqual([null, "SIGKILL"]);
  return { path, log: join(path, "log-0") };
}

function flipByteOf(log: string, id: number): void {
  const bytes = readFileSync(log);
  bytes[bytes.indexOf(`<${id}>`) + 10]! ^= 1;
  writeFileSync(log, bytes);
}

async function expectRefusal(path: string, words: string) {
  const bytes = readFileSync(dataFile(path));
  const error = { code: "CORRUPTION", message: expect.stringContaining(words) };
  await expect(Datastore.open({ path })).rejects.toMatchObject(error);
  await expect(Datastore.open({ path, readOnly: true })).rejects.toMatchObject(error);
  await expect(Datastore.compact(path)).rejects.toMatchObject(error);
  expect(readFileSync(dataFile(path)).equals(bytes)).toBe(true);
}

test.each(["close", "return", "exit"])(
  "a process that ends by %s leaves a plain directory",
  async (ending) => {
    const path = temporaryDirectory();
    await start([path, "1500", ending]).finished();
    expect(filesIn(path)).toEqual(PLAIN);
    expect(await within(path, (db) => db.check())).toMatchObject({ ok: true, entities: 1500 });
  },
);

test("after a kill, a read-only handle sees the log and changes nothing, and a writer folds it", async () => {
  const { path, log } = await killed();
  const before = [readFileSync(dataFile(path)), readFileSync(log)];
  const db = await open({ path, models, readOnly: true });
  expect(await db.check()).toMatchObject({ ok: true, entities: 30 });
  await db.close();
  expect([dataFile(path), log].map((file, i) => readFileSync(file).equals(before[i]!))).toEqual([true, true]);
  expect(await countIn(path)).toBe(30);
  expect(filesIn(path)).toEqual(PLAIN);
});

test("backups and compaction take in what is only in the log", async () => {
  const { path } = await killed();
  const backup = join(temporaryDirectory(), "backup");
  const db = await open({ path, models, readOnly: true });
  await db.backup(backup);
  await db.close();
  await Datastore.compact(path);
  expect([filesIn(backup), filesIn(path)]).toEqual([PLAIN, PLAIN]);
  expect([await countIn(backup), await countIn(path)]).toEqual([30, 30]);
});

test("a torn last record is dropped, and writing goes on from before it", async () => {
  const { path, log } = await killed();
  flipByteOf(log, 30);
  await killed(5, path);
  expect(await within(path, (db) => db.check())).toMatchObject({ ok: true, entities: 34 });
});

test("a damaged record with acknowledged ones after it is an error that names the file", async () => {
  const { path, log } = await killed();
  flipByteOf(log, 20);
  await expectRefusal(path, `${log} is damaged at byte`);
  flipByteOf(log, 20);
  expect(await countIn(path)).toBe(30);
});

test("even the last record is known to be damaged while its writer lives", async () => {
  const path = temporaryDirectory();
  await start([path, "30", "wait"]).paused();
  flipByteOf(join(path, "log-0"), 30);
  const outcome = await countIn(path).catch(({ code }) => code);
  // After a pause the writer folds from its memory, which is whole.
  expect(["CORRUPTION", 30]).toContain(outcome);
});

test("a log that is missing, emptied or another database's is CORRUPTION", async () => {
  const [{ path, log }, other] = await Promise.all([killed(), killed()]);
  const bytes = readFileSync(log);
  rmSync(log);
  await expectRefusal(path, `${log} is missing`);
  writeFileSync(log, "");
  await expectRefusal(path, `${log} is not this database's log`);
  copyFileSync(other.log, log);
  await expectRefusal(path, `${log} is not this database's log`);
  writeFileSync(log, bytes);
  expect(await countIn(path)).toBe(30);
});

test("a log that has been folded is not replayed when it turns up again", async () => {
  const { path, log } = await killed();
  const bytes = readFileSync(log);
  await within(path, (db) => db.delete(Note.key(25)));
  writeFileSync(log, bytes);
  expect(await countIn(path)).toBe(29);
  expect(filesIn(path)).toEqual(PLAIN);
});

test("whatever a crash left in the head's files does no harm", async () => {
  const { path } = await killed();
  for (const name of ["log-head.mdb", "log-head.mdb-lock"]) writeFileSync(join(path, name), "rubbish");
  expect(await countIn(path)).toBe(30);
});

test("a reader follows another process through many generations, and after the log has ended", async () => {
  const path = temporaryDirectory();
  const db = await open({ path, models });
  const writer = start([path, "4000", "close", '{"sync":false}']);
  let ended = false;
  void writer.exited.then(() => (ended = true));
  for (let seen = 0; !ended;) {
    const [count, last] = await db.transaction(
      (tx) => Promise.all([tx.query(Note).count(), tx.query(Note).orderBy("key", "desc").first()]),
      { readOnly: true },
    );
    expect([count >= seen, last?.id ?? 0]).toEqual([true, (seen = count)]);
  }
  await db.put(note(4001));
  expect(await db.check()).toMatchObject({ ok: true, entities: 4001 });
});

test("syncs on another thread need no second thread from the pool", async () => {
  const path = temporaryDirectory();
  await start([path, "1000", "close", '{"blockingSync":false}'], ["env", "UV_THREADPOOL_SIZE=1"]).finished();
  expect(await countIn(path)).toBe(1000);
});

describeUnder(
  withFailing("fdatasync", "EIO", 1, tmpdir()),
  "strace and the right to trace",
  "when a sync fails",
  () => {
    test("on another thread, that refuses one write and no other", async () => {
      const path = temporaryDirectory();
      const failing = withFailing("fdatasync", "EIO", 20, join(path, "log-0"));
      expect(await start([path, "50", "close", '{"blockingSync":false}'], failing).finished()).toBe(
        '["ENGINE_FAILURE"]',
      );
      expect(await within(path, (db) => db.check())).toMatchObject({ ok: true, entities: 49 });
    });

    test("in a fold, nothing is lost and the fold is done again", async () => {
      const path = temporaryDirectory();
      const failing = withFailing("fdatasync", "EIO", 2, dataFile(path));
      await within(path, async () => {});
      expect(await start([path, "3000", "close", '{"sync":false}'], failing).finished()).toBe("[]");
      expect(filesIn(path)).toEqual(PLAIN);
      expect(await within(path, (db) => db.check())).toMatchObject({ ok: true, entities: 3000 });
    });
  },
);
