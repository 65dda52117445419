import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { memory } from "ancestore";
import { postgres } from "ancestore/postgres";
import { exportFile } from "ancestore/transfer";
import { describe, expect, test } from "vitest";
import { fails } from "../../model/failures.js";
import { runChild, startChild } from "../../support/child.js";
import { freshTable, onEachEngine, open, postgresUrl, temporaryDirectory } from "../../support/engines.js";
import { models, Task } from "./models.js";

const WORKER = new URL("worker.ts", import.meta.url);

onEachEngine((engine) => {
  test("one holds at a time, and tokens rise across releases and handles", async () => {
    const location = await engine.locate();
    const handles = [await open(location), await open(location)];
    const tokens = [];
    let holders = 0;
    const work = async (db) => {
      const lock = await db.lock("job");
      expect([++holders, await db.tryLock("job")]).toEqual([1, undefined]);
      tokens.push(lock.token);
      holders--;
      await lock.release();
    };
    await Promise.all([...handles, ...handles, ...handles].map(work));
    expect(new Set(tokens).size).toBe(6);
    expect(tokens).toEqual(tokens.toSorted((a, b) => a - b));
  });

  test("a clock that is ahead takes the lock, and the first holder's transactions then fail", async () => {
    const location = await engine.locate();
    const db = await open({ ...location, models });
    const hasty = await open({ ...location, models, clock: () => Date.now() + 3_600_000 });
    const lock = await db.lock("job", { ttl: 60_000 });
    let taken;
    const robbed = async (tx) => {
      await tx.put(Task.of({ id: 1 }));
      taken = await hasty.tryLock("job");
    };
    await fails(db.transaction(robbed, { lock }), "LOCK_LOST");
    await fails(
      db.transaction(() => {}, { lock }),
      "LOCK_LOST",
    );
    await fails(
      db.transaction((tx) => tx.transaction(() => {}, { lock })),
      "LOCK_LOST",
    );
    await lock.release();
    await hasty.transaction((tx) => tx.put(Task.of({ id: 2 })), { lock: taken });
    expect(await db.query(Task).keys()).toEqual([Task.key(2)]);
  });
});

test("a holder renews, and a renewal does not disturb its transaction", async () => {
  const db = await open({ models });
  const lock = await db.lock("job", { ttl: 1000 });
  const work = async (tx) => (await tx.put(Task.of({ id: 1 })), await sleep(1300), db.tryLock("job"));
  expect(await db.transaction(work, { lock, retries: 0 })).toBeUndefined();
  expect(lock.signal.aborted).toBe(false);
  await lock.release();
  await fails(db.transaction(work, { lock }), "LOCK_LOST");
});

test("the lock of a dead holder whose clock was far ahead still lapses, and a holder that cannot renew is told", async () => {
  const inner = memory();
  let isDown = false;
  const engine = {
    async open(options) {
      const connection = await inner.open(options);
      return {
        ...connection,
        commit: (commit) => (isDown ? Promise.reject(new Error("down")) : connection.commit(commit)),
      };
    },
  };
  const lock = await (await open({ engine, clock: () => Date.now() + 1e9 })).lock("job", { ttl: 100 });
  isDown = true;
  expect((await (await open({ engine: inner })).lock("job")).token).toBeGreaterThan(lock.token);
  expect(lock.signal.reason).toMatchObject({ code: "LOCK_LOST" });
});

test("a wait ends with its signal or with the database, and closing frees what is held", async () => {
  const engine = memory();
  const [db, other] = [await open({ engine }), await open({ engine })];
  const lock = await db.lock("job");
  const waits = [
    other.lock("job", { signal: AbortSignal.timeout(30) }),
    other.lock("job", { signal: AbortSignal.timeout(10) }),
  ];
  await Promise.all(waits.map((wait) => expect(wait).rejects.toMatchObject({ name: "TimeoutError" })));
  const [closed, patient] = [fails(db.lock("job"), "CLOSED"), other.lock("job")];
  await db.close();
  await closed;
  expect([lock.signal.aborted, (await patient).name]).toEqual([true, "job"]);
  await lock.release();
  expect(await other.tryLock("job")).toBeUndefined();
});

test("locks belong to a namespace, show nowhere, and are not held in a copy", async () => {
  const db = await open({ changes: { retain: { age: 1e6 } } });
  const locks = [
    await db.tryLock("job"),
    await db.namespace("a").tryLock("job"),
    await db.tryLock("migrations"),
  ];
  expect(locks.map((lock) => lock.token)).toEqual([1, 2, 3]);
  const [file, engine] = [join(temporaryDirectory(), "export.jsonl"), memory()];
  await exportFile(db, file);
  await db.copyTo({ engine });
  expect(readFileSync(file, "utf8")).not.toContain("job");
  expect([await db.query().all(), await db.namespaces(), await db.lastChangeOffset()]).toEqual([[], [], 0]);
  expect((await db.check()).ok).toBe(true);
  expect((await (await open({ engine })).tryLock("job")).token).toBe(4);
});

test("bad arguments are refused", async () => {
  const engine = memory();
  const db = await open({ engine });
  for (const call of [db.lock(""), db.lock(7), db.lock("a", { ttl: 0 }), db.tryLock("a", { wait: 1 })])
    await fails(call, "INVALID_ARGUMENT");
  await fails(
    db.transaction(() => {}, { lock: "a" }),
    "INVALID_ARGUMENT",
  );
  await fails((await open({ engine, readOnly: true })).lock("a"), "READ_ONLY");
});

describe.each(postgresUrl ? ["lmdb", "postgres"] : ["lmdb"])("across processes on %s", (name) => {
  async function shared() {
    const place = name === "lmdb" ? [temporaryDirectory()] : [postgresUrl, freshTable()];
    const location = place[1]
      ? { engine: postgres({ connectionString: place[0], table: place[1] }) }
      : { path: place[0] };
    return { place, db: await open({ ...location, models }) };
  }

  test("they take turns", async () => {
    const { place } = await shared();
    const outputs = await Promise.all([1, 2].map(() => runChild(WORKER, ["count", ...place])));
    const turns = outputs
      .flatMap((output) => output.trim().split("\n"))
      .map((line) => line.split(" ").map(Number));
    expect(turns.sort((a, b) => a[1] - b[1]).map(([rank]) => rank)).toEqual([...Array(30).keys()]);
  });

  test.each(["SIGKILL", "SIGSTOP"] as const)(
    "a holder that gets %s loses the lock, and commits nothing",
    async (signal) => {
      const { place, db } = await shared();
      const child = startChild(WORKER, ["hold", ...place]);
      await child.printed("holding");
      child.process.kill(signal);
      await db.lock("job");
      if (signal === "SIGSTOP") {
        child.process.stdin.write("go\n");
        child.process.kill("SIGCONT");
        await child.printed("LOCK_LOST true");
      }
      expect(await db.has(Task.key(1))).toBe(false);
    },
  );
});

test("a transaction does not run unguarded after a tryLock that failed", async () => {
  const db = await open({ models });
  await db.lock("job");
  const lock = await db.tryLock("job");
  await fails(
    db.transaction((tx) => tx.put(Task.of({ id: 1 })), { lock }),
    "INVALID_ARGUMENT",
  );
  expect(await db.query(Task).count()).toBe(0);
});
