import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { Datastore } from "ancestore";
import { expect, test } from "vitest";
import { open, temporaryDirectory } from "../../support/engines.js";
import { describeWith } from "../../support/servers.js";
import { actors } from "./actors.js";
import { dataFile, filesIn, models, Note, notes, sizeOf, within } from "./notes.js";

const start = actors();
const limitedTo = (bytes: number) => ["prlimit", `--fsize=${bytes}:unlimited`];
const REFUSED = expect.stringMatching(/^ENGINE_FAILURE: Could not write to the database in .*no room/s);

async function filled(count: number, length?: number): Promise<string> {
  const path = temporaryDirectory();
  await within(path, (db) => db.putAll(notes(count, 1, length)));
  return path;
}

describeWith("prlimit", spawnSync("prlimit", ["--version"]).status === 0, "on a full disk", () => {
  test("a write that does not fit fails alone, and close() ends", async () => {
    const path = await filled(100);
    const result = JSON.parse(await start(["overfill", path], limitedTo(2_000_000)).finished());
    expect(result).toEqual({ full: ["ok", REFUSED, "ok"], countWhenFull: 102, later: REFUSED });
    expect(await within(path, (db) => db.check())).toMatchObject({ ok: true, entities: 102 });
  });

  test("the same handle writes again once there is room", async () => {
    const path = await filled(100);
    const writer = start(["overfill", path, "wait"], limitedTo(2_000_000));
    await writer.paused();
    execFileSync("prlimit", ["--pid", `${writer.pid}`, "--fsize=unlimited"]);
    writer.resume();
    expect(JSON.parse(await writer.finished())).toMatchObject({ full: ["ok", REFUSED, "ok"], later: "ok" });
    expect(await within(path, (db) => db.check())).toMatchObject({ ok: true, entities: 110 });
  });

  test("with no room at all, every write is refused and reads go on", async () => {
    const path = await filled(100);
    const result = JSON.parse(await start(["overfill", path], limitedTo(8192)).finished());
    expect(result).toEqual({ full: [REFUSED, REFUSED, REFUSED], countWhenFull: 100, later: REFUSED });
    expect(await within(path, (db) => db.check())).toMatchObject({ ok: true, entities: 100 });
  });

  test("a compaction with no room for its copy leaves the database as it was", async () => {
    const path = await filled(100, 20_000);
    const bytes = readFileSync(dataFile(path));
    expect(await start(["compact", path], limitedTo(1_000_000)).finished()).toEqual(REFUSED);
    expect(readFileSync(dataFile(path)).equals(bytes)).toBe(true);
    expect(filesIn(path)).toEqual(["data.mdb", "lock.mdb"]);
  });
});

test("close() waits for the writes and transactions in flight", async () => {
  const path = temporaryDirectory();
  expect(await start(["close-and-die", path]).exited).toEqual([null, "SIGKILL"]);
  expect(await within(path, (db) => db.query(Note).count())).toBe(51);
});

test("writes made with sync: false are there for a handle that syncs", async () => {
  const path = temporaryDirectory();
  const db = await Datastore.open({ path, models, sync: false });
  await Promise.all([db.putAll(notes(10)), db.close()]);
  expect(await within(path, (db) => db.query(Note).count())).toBe(10);
});

test("writing and deleting for a long time keeps the file's size bounded", async () => {
  const path = temporaryDirectory();
  const db = await open({ path, models, sync: false });
  const batch = (round: number) => notes(50, 1 + round * 50, round % 4 ? 300 : 9000);
  let warm = 0;
  for (let round = 0; round < 400; round++) {
    await db.putAll(batch(round));
    if (round >= 4) await db.deleteAll(batch(round - 4));
    if (round % 10 === 0) await db.query(Note).where("topic", "=", "topic 1").all();
    if (round === 40) warm = sizeOf(path);
  }
  expect(sizeOf(path)).toBeLessThan(warm * 1.5);
  expect(await db.check()).toMatchObject({ ok: true, entities: 200 });
});
