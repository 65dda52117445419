import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { memory } from "ancestore";
import { postgres } from "ancestore/postgres";
import { expect, onTestFinished, test, vi } from "vitest";
import { describeWithPostgres, sharedUrl } from "../../engine/postgres/server.js";
import { startProxy } from "../../engine/postgres/proxy.js";
import { fails } from "../../model/failures.js";
import { runChild } from "../../support/child.js";
import { freshTable, onEachEngine, open, temporaryDirectory } from "../../support/engines.js";
import { seeded } from "../../support/random.js";
import { Bug, models, Task } from "./models.js";

const eventually = (check: () => unknown) => vi.waitFor(check, { timeout: 30_000, interval: 5 });

/** Everything that a watch yields, until the test ends. */
function follow(db, read) {
  const [seen, stop] = [[], new AbortController()];
  const done = (async () => {
    for await (const result of db.watch(read, { signal: stop.signal })) seen.push(result);
  })();
  onTestFinished(() => (stop.abort(), done));
  return seen;
}

const unfinished = (db) => db.query(Task).where("status", "=", "open");

const READS = {
  absent: (db) => db.get(Task.key(3)),
  unique: (db) => db.getBy(Task, "slug", "s4"),
  count: (db) => unfinished(db).count(),
  sum: (db) => db.query(Task).sum("rank"),
  top: (db) => db.query(Task).orderBy("rank", "desc").limit(2).all(),
  subkind: (db) => db.query(Bug).keys(),
  include: async (db) =>
    (await unfinished(db).limit(3).include({ blocker: true }).all()).map(({ id, included }) => [
      id,
      included.blocker,
    ]),
  search: (db) => db.query(Task).limit(3).search("red"),
  nearest: (db) => db.query(Task).limit(2).nearest("vector", [1, 0], { measure: "euclidean" }),
  kinds: (db) => db.query().keys(),
};

onEachEngine((engine) => {
  test("after random writes and expiries each watch settles on what a fresh read gives, and never goes back", async () => {
    const random = seeded(19);
    const below = (n: number) => Math.floor(random() * n);
    let now = 0;
    const options = { ...(await engine.locate()), models, clock: () => now, sweepEvery: false as const };
    const [db, other] = [
      (await open({ ...options, cache: true })).namespace("a"),
      (await open(options)).namespace("a"),
    ];
    const watches = Object.entries(READS).map(([name, read]) => ({ name, read, seen: follow(db, read) }));
    const steps = follow(db.namespace("a"), async (db) => (await db.get(Task.key(99)))?.rank ?? -1);

    for (let step = 0; step < 36; step++) {
      const [writer, id] = [below(2) ? db : other, 1 + below(8)];
      const task = (below(3) ? Task : Bug).of({
        id,
        slug: `s${id}`,
        status: below(3) ? "open" : "done",
        rank: below(50),
        text: ["red", "red red fox", "fox"][below(3)],
        vector: Float32Array.of(below(9), 1),
        blocker: Task.key(1 + below(8)),
        until: below(2) ? new Date(now + 1 + below(4)) : undefined,
      });
      if (step % 3 === 2) now += 2;
      else if (below(5) === 0) await writer.delete(Task.key(id));
      else await writer.putAll([task, Task.of({ id: 99, rank: step, status: "done" })]);
      if (step % 17 === 16) await writer.sweep();
      if (step % 3 === 0) continue;
      for (const { name, read, seen } of watches) {
        const fresh = await read(other);
        await eventually(() =>
          expect(isDeepStrictEqual(seen.at(-1), fresh), `${name} at step ${step}`).toBe(true),
        );
      }
    }
    expect(steps.length).toBeGreaterThan(5);
    expect(steps).toEqual(steps.toSorted((a, b) => a - b));
  });

  test("an unrelated commit or expiry runs no callback", async () => {
    let now = 0;
    const db = await engine.open({ models, clock: () => now });
    await db.putAll([Task.of({ id: 1 }), Task.of({ id: 2, status: "done", until: new Date(5) })]);
    const quiet = [
      follow(db, READS.absent),
      follow(db, READS.count),
      follow(db, (db) => unfinished(db).all()),
    ];
    const witness = follow(db, (db) => db.has(Task.key(2)));
    await eventually(() => expect([...quiet, witness].flat()).toHaveLength(4));
    await db.put(Task.of({ id: 4, status: "done" }));
    await db.namespace("other").put(Task.of({ id: 3 }));
    await (await db.lock("a")).release();
    now = 5;
    await eventually(() => expect(witness).toEqual([true, false]));
    await sleep(60);
    expect(quiet.flat()).toHaveLength(3);
  });
});

test("a commit in another process is seen, by a read-only handle too", async () => {
  const path = temporaryDirectory();
  await (await open({ path, models })).close();
  const seen = follow(await open({ path, models, readOnly: true }), READS.count);
  await eventually(() => expect(seen).toEqual([0]));
  await runChild(new URL("worker.ts", import.meta.url), ["put", path]);
  await eventually(() => expect(seen).toEqual([0, 1]));
});

test("a slow consumer gets the latest result, and no snapshot is held meanwhile", async () => {
  const inner = memory();
  let held = 0;
  const engine = {
    async open(options) {
      const connection = await inner.open(options);
      const snapshot = async () => (held++, { ...(await connection.snapshot()), release: () => held-- });
      return { ...connection, snapshot };
    },
  };
  const db = await open({ engine, models });
  const counts = db.watch(READS.count);
  expect([(await counts.next()).value, held]).toEqual([0, 0]);
  for (const id of [1, 2, 3]) await db.put(Task.of({ id }));
  expect((await counts.next()).value).toBe(3);
  const waiting = counts.next();
  await sleep(20);
  expect(held).toBe(0);
  await counts.return();
  expect(await waiting).toEqual({ done: true, value: undefined });
});

test("a signal or a close ends a watch that is waiting", async () => {
  const db = await open({ models });
  const stop = new AbortController();
  const watches = [db.watch(READS.count, { signal: stop.signal }), db.watch(READS.count)];
  for (const each of watches) await each.next();
  const [first, second] = watches.map((each) => each.next());
  stop.abort();
  expect((await first).done).toBe(true);
  await db.close();
  expect((await second).done).toBe(true);
  await fails(db.watch(READS.count).next(), "CLOSED");
});

test("a read through the outer handle is watched too, and a write through it is refused", async () => {
  const db = await open({ models });
  const query = unfinished(db);
  const seen = follow(db, () => query.count());
  await eventually(() => expect(seen).toEqual([0]));
  await db.transaction((tx) => tx.put(Task.of({ id: 1 })));
  await eventually(() => expect(seen).toEqual([0, 1]));
  await fails(db.watch(() => db.put(Task.of({ id: 2 }))).next(), "READ_ONLY");
});

test("an error ends its own watch alone", async () => {
  const db = await open({ models });
  const seen = follow(db, READS.count);
  await fails(db.watch(unfinished).next(), "INVALID_QUERY");
  await fails(db.watch(undefined).next(), "INVALID_ARGUMENT");
  await fails(db.watch(READS.count, { signal: {} }).next(), "INVALID_ARGUMENT");
  const failing = db.watch(async (db) => ((await db.has(Task.key(1))) ? Promise.reject(new Error("no")) : 0));
  await failing.next();
  await db.put(Task.of({ id: 1 }));
  await expect(failing.next()).rejects.toThrow("no");
  await eventually(() => expect(seen).toEqual([0, 1]));
});

describeWithPostgres("watches on PostgreSQL", () => {
  test("a watch outlives the loss of its connections", async () => {
    const [proxy, table, errors] = [await startProxy(sharedUrl()), freshTable(), []];
    const writer = await open({ engine: postgres({ connectionString: sharedUrl(), table }), models });
    const engine = postgres({ connectionString: proxy.url, table, timeout: 300 });
    const seen = follow(await open({ engine, models, onError: (error) => errors.push(error) }), READS.count);
    await eventually(() => expect(seen).toEqual([0]));
    proxy.freeze();
    await writer.put(Task.of({ id: 1 }));
    await eventually(() => expect(errors).toMatchObject([{ code: "ENGINE_FAILURE" }]));
    proxy.pointAt(sharedUrl());
    await eventually(() => expect(seen).toEqual([0, 1]));
  });
});

test.each(["the signal", "close"])("%s ends a watch whose function never settles", async (ending) => {
  const db = await open({ models });
  const stop = new AbortController();
  const stuck = vi.fn(() => new Promise(() => {}));
  const first = db.watch(stuck, { signal: stop.signal }).next();
  await eventually(() => expect(stuck).toHaveBeenCalled());
  await (ending === "close" ? db.close() : stop.abort());
  expect(await first).toEqual({ done: true, value: undefined });
});

test("a read that a watch could not follow is refused in one", async () => {
  const db = await open({ models });
  await fails(db.watch(() => db.stats()).next(), "INVALID_ARGUMENT");
  expect((await db.stats()).kinds).toEqual([]);
});
