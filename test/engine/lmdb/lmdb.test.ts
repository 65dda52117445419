import { execFile, spawnSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { existsSync, readdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { open } from "lmdb";
import { expect, onTestFinished, test } from "vitest";
import { MAX_KEY_BYTES, type Commit, type Connection, type Snapshot } from "../../../src/engine/engine.js";
import { lmdb } from "../../../src/engine/lmdb/index.js";
import { memory } from "../../../src/engine/memory/index.js";
import { read, scan, write, writesOf } from "../../../src/testing/conformance/fixture.js";
import { ROOT, runChild } from "../../support/child.js";
import { temporaryDirectory } from "../../support/engines.js";

const WRITABLE = { readOnly: false };
const program = (name: string) => new URL(`programs/${name}.ts`, import.meta.url);

async function connect(path = temporaryDirectory(), sync = true): Promise<Connection> {
  const connection = await lmdb({ path, sync }).open(WRITABLE);
  onTestFinished(() => connection.close());
  return connection;
}

async function allRows(connection: Connection): Promise<[string, string][]> {
  const snapshot = await connection.snapshot();
  return scan(snapshot).finally(() => snapshot.release());
}

const logged = (rows: [string, string][]) =>
  rows.filter(([key]) => /^log./s.test(key)).map(([, value]) => value);

test("two processes that increment one counter lose no update and leave no gap in the log", async () => {
  const path = temporaryDirectory();
  await Promise.all(["left", "right"].map((name) => runChild(program("increment"), [path, name, "60"])));
  const rows = await allRows(await connect(path));
  expect(rows).toContainEqual(["counter", "000120"]);
  expect(logged(rows).map(Number)).toEqual(Array.from({ length: 120 }, (_, i) => i + 1));
});

test("a commit of a process killed just after it is seen here within the same turn of the event loop", async () => {
  const path = temporaryDirectory();
  const connection = await connect(path);
  const before = await connection.snapshot();
  expect(await read(connection, "a")).toEqual([undefined]);
  const script = fileURLToPath(program("write-and-die"));
  expect(spawnSync(process.execPath, ["--import", "tsx", script, path], { cwd: ROOT }).signal).toBe(
    "SIGKILL",
  );
  expect(await read(connection, "a")).toEqual(["from the child"]);
  expect(await read(before, "a")).toEqual([undefined]);
  before.release();
});

test("two handles on one directory, one through a symlink, see each other's commits", async () => {
  const [path, link] = [temporaryDirectory(), join(temporaryDirectory(), "link")];
  symlinkSync(path, link);
  const [direct, linked] = [await connect(path), await connect(link)];
  for (const value of "123") {
    await Promise.all([write(direct, { a: value }), write(linked, { b: value })]);
    expect([await read(direct, "b"), await read(linked, "a")]).toEqual([[value], [value]]);
  }
});

test("closing a handle twice leaves another on the same directory open", async () => {
  const path = temporaryDirectory();
  const [first, second] = [await lmdb({ path }).open(WRITABLE), await connect(path)];
  await first.close();
  await first.close();
  await write(second, { a: "1" });
  expect(await read(second, "a")).toEqual(["1"]);
});

test("a directory can be opened while its last handle is still closing", async () => {
  const path = temporaryDirectory();
  const first = await lmdb({ path }).open(WRITABLE);
  await write(first, { a: "1" });
  const [, second, third] = await Promise.all([first.close(), connect(path), connect(path)]);
  await write(second, { b: "2" });
  expect(await read(third, "a", "b")).toEqual(["1", "2"]);
});

test("a path with a dot is a directory, made along with its parents", async () => {
  const path = join(temporaryDirectory(), "nested", "app.v1.db");
  await write(await connect(path), { a: "1" });
  expect(readdirSync(path).sort()).toEqual(["data.mdb", "lock.mdb"]);
});

test("a read-only open of an absent directory makes nothing", async () => {
  const path = join(temporaryDirectory(), "absent");
  await expect(lmdb({ path }).open({ readOnly: true })).rejects.toMatchObject({ code: "NOT_FOUND" });
  expect(existsSync(path)).toBe(false);
});

test("a path that is a file fails with an error that names it", async () => {
  const path = join(temporaryDirectory(), "file");
  writeFileSync(path, "text");
  const expected = { code: "ENGINE_FAILURE", message: expect.stringContaining(path) };
  await expect(connect(path)).rejects.toMatchObject(expected);
});

test("a handle that wants to sync cannot join one that does not", async () => {
  const path = temporaryDirectory();
  await connect(path, false);
  await expect(connect(path)).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
});

test("concurrent commits share one transaction, and so one sync", async () => {
  const path = temporaryDirectory();
  const connection = await lmdb({ path }).open(WRITABLE);
  await Promise.all(Array.from({ length: 200 }, (_, i) => write(connection, { [`k${i}`]: "" })));
  await connection.close();
  const raw = open({ path, noSubdir: false, readOnly: true });
  onTestFinished(() => raw.close());
  expect(raw.getStats()).toMatchObject({ entryCount: 200, lastTxnId: 1 });
});

const TOO_LONG = "k".repeat(MAX_KEY_BYTES + 1);
const IMPOSSIBLE: Record<string, Partial<Commit>> = {
  "an overlong key": { writes: writesOf({ half: "", [TOO_LONG]: "" }) },
  "an empty key": { writes: writesOf({ half: "", "": "" }) },
  "a check on an overlong key": { checks: [{ key: TOO_LONG.repeat(9), prefix: undefined }] },
  "a check on an overlong range": {
    checks: [{ range: { start: "k", end: TOO_LONG }, count: 0, digest: "" }],
  },
  "a log whose rows would be overlong": { append: { log: TOO_LONG.slice(2), values: [Buffer.of(1)] } },
};

test.each(Object.keys(IMPOSSIBLE))(
  "a commit with %s writes nothing and fails alone, as in memory",
  async (name) => {
    for (const connection of [await connect(), await memory().open(WRITABLE)]) {
      const insert = (key: string) =>
        connection.commit({
          checks: [{ key, prefix: undefined }],
          writes: writesOf({ [key]: "" }),
          append: { log: "log", values: [Buffer.from(key)] },
        });
      const outcomes = await Promise.allSettled([
        insert("a"),
        connection.commit({ checks: [], writes: writesOf({ half: "" }), ...IMPOSSIBLE[name] }),
        insert("b"),
      ]);
      const written = { status: "fulfilled", value: undefined };
      expect(outcomes).toMatchObject([written, { reason: { code: "LIMIT_EXCEEDED" } }, written]);
      expect(await read(connection, "a", "half", "b")).toEqual(["", undefined, ""]);
      expect(logged(await allRows(connection))).toEqual(["a", "b"]);
    }
  },
);

test("a commit that the disk refuses fails alone, and the database stays usable", async () => {
  const path = temporaryDirectory();
  const node = [process.execPath, "--import", "tsx", fileURLToPath(program("fill-disk")), path];
  const limited = ["-c", 'ulimit -f 4096 && exec "$@"', "sh", ...node];
  const { stdout } = await promisify(execFile)("sh", limited, { cwd: ROOT, timeout: 50_000 });
  expect(stdout).toContain(JSON.stringify(["written", "ENGINE_FAILURE", "written", "written"]));
  expect(logged(await allRows(await connect(path)))).toEqual(["a", "c", "d"]);
});

test("300 snapshots of different moments are open at once", async () => {
  const connection = await connect(temporaryDirectory(), false);
  const snapshots = [];
  for (let i = 0; i < 300; i++) {
    await write(connection, { a: `${i}` });
    snapshots.push(await connection.snapshot());
  }
  for (const [i, snapshot] of snapshots.entries()) {
    expect([await read(snapshot, "a"), await scan(snapshot)]).toEqual([[`${i}`], [["a", `${i}`]]]);
    snapshot.release();
  }
});

test("when the reader table is full, only the newcomer fails", async () => {
  const connection = await connect(temporaryDirectory(), false);
  const snapshots: Snapshot[] = [];
  const fill = async () => {
    for (let i = 0; i < 5000; i++) {
      await write(connection, { a: `${i}` });
      snapshots.push(await connection.snapshot());
    }
  };
  await expect(fill()).rejects.toThrow("MDB_READERS_FULL");
  expect(await scan(snapshots[0]!)).toEqual([["a", "0"]]);
  for (const snapshot of snapshots) snapshot.release();
});

test("a long count lets the event loop run, and keeps to its snapshot meanwhile", async () => {
  const connection = await connect(temporaryDirectory(), false);
  const writes = Array.from({ length: 100_000 }, (_, i) => ({ key: `k${i + 100_000}`, value: Buffer.of() }));
  await connection.commit({ checks: [], writes });
  const snapshot = await connection.snapshot();
  await write(connection, { k199999: undefined });
  let turned = false;
  setImmediate(() => (turned = true));
  expect(await snapshot.count!({ start: "k", end: "l" })).toBe(100_000);
  expect(turned).toBe(true);
  snapshot.release();
});

test("released snapshots free their reader slots", async () => {
  const connection = await connect(temporaryDirectory(), false);
  await write(connection, { a: "1" });
  for (let i = 0; i < 5000; i++) {
    const [first, second] = [await connection.snapshot(), await connection.snapshot()];
    await scan(first);
    first.release();
    second.release();
  }
  expect(await read(connection, "a")).toEqual(["1"]);
});

test("hundreds of the longest keys are checked, written and found in one commit", async () => {
  const connection = await connect();
  const keys = Array.from({ length: 300 }, (_, i) => String(i).padStart(MAX_KEY_BYTES, "\0")).sort();
  const checks = keys.map((key) => ({ key, prefix: undefined }));
  const commit = { checks, writes: keys.map((key) => ({ key, value: Buffer.of() })) };
  expect(await connection.commit(commit)).toBeUndefined();
  expect(await connection.commit(commit)).toBe(checks[0]);
  expect((await allRows(connection)).map(([key]) => key)).toEqual(keys);
});

test("a value that makes the file grow is checked and read whole, while an older snapshot stays valid", async () => {
  const connection = await connect(temporaryDirectory(), false);
  await write(connection, { a: "small" });
  const before = await connection.snapshot();
  const value = randomBytes(40_000_000);
  await connection.commit({ checks: [], writes: [{ key: "a", value }] });
  expect(
    await connection.commit({ checks: [{ key: "a", prefix: value.subarray(0, 99) }], writes: [] }),
  ).toBeUndefined();
  expect(value.equals((await connection.get(["a"]))[0]!)).toBe(true);
  expect(await connection.diskUsage()).toBeGreaterThan(value.length);
  expect(await read(before, "a")).toEqual(["small"]);
  before.release();
});

test("a thousand cycles of open, write and close leak no file handles", async () => {
  const engine = lmdb({ path: temporaryDirectory(), sync: false });
  const cycle = async (i: number) => {
    const connection = await engine.open(WRITABLE);
    await write(connection, { a: `${i}` });
    expect(await allRows(connection)).toEqual([["a", `${i}`]]);
    await connection.close();
  };
  await cycle(0);
  const before = readdirSync("/dev/fd").length;
  for (let i = 0; i < 1000; i++) await cycle(i);
  expect(readdirSync("/dev/fd").length).toBeLessThanOrEqual(before);
});
