/** What idle watches cost a writer and an idle process, and how soon a watch yields. */
import assert from "node:assert/strict";
import { fork } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { Datastore, ReadHandle } from "ancestore";
import { openDatastore, Post } from "./ancestore-client.js";
import { post, times } from "./data.js";
import { shrunk, type Options } from "./options.js";
import { comparisonTable } from "./table.js";
import { interleave, time } from "./timing.js";

const WATCHES = 1000;
const SAMPLES = 51;
const SIGNAL = Post.key(2 ** 40);

/** In milliseconds, and the same in every process. */
const clock = (): number => Number(process.hrtime.bigint() / 1000n) / 1000;

export async function measureWatches(directory: string, options: Options): Promise<string> {
  const path = join(directory, "watches");
  await using db = await openDatastore({ path });
  let lastId = 0;
  const [plain = NaN, watched = NaN] = await interleave([0, WATCHES], options.rounds, (count) =>
    whileWatched(db, count, async () => {
      const posts = times(shrunk(options, 5000), () => Post.of(post(++lastId)));
      return posts.length / (await time(posts, (each) => db.create(each)));
    }),
  );
  const idle = await whileWatched(db, WATCHES, async () => {
    // The log is folded when writes pause.
    await sleep(4000);
    const before = process.cpuUsage();
    await sleep(5000);
    const { user, system } = process.cpuUsage(before);
    return (user + system) / 50_000;
  });
  const inOne = (): Promise<number> => latency(db, async () => (await writeSignal(db), clock()));
  const child = fork(new URL(import.meta.url), ["signal", path]);
  const acrossTwo = await latency(
    db,
    async () => (child.send("write"), (await once(child, "message"))[0] as number),
  );
  child.disconnect();
  await once(child, "exit");
  const rows: [string, string, number][] = [
    ["one writer", "entities/s", plain],
    ["one writer, beside 1,000 idle watches", "entities/s", watched],
    ["an idle process with 1,000 watches", "% of a core", idle],
    ["commit to yield, in one process", "ms", await inOne()],
    ["the same, beside 1,000 idle watches", "ms", await whileWatched(db, WATCHES, inOne)],
    ["commit to yield, across two processes", "ms", acrossTwo],
  ];
  return comparisonTable(
    ["ancestore"],
    rows.map(([title, unit, value]) => ({ title, unit, values: [value] })),
  );
}

/** Each watch reads something else that no write touches: a key, a count or a page. */
async function whileWatched<T>(db: Datastore, count: number, work: () => Promise<T>): Promise<T> {
  const read =
    (n: number) =>
    (db: ReadHandle): Promise<unknown> => {
      const query = db.query(Post).where("author", "=", `nobody ${n}`);
      return n % 3 === 0
        ? db.get(Post.key(2 ** 41 + n))
        : n % 3 === 1
          ? query.count()
          : query.limit(20).all();
    };
  const watches = times(count, (n) => db.watch(read(n)));
  for (const watch of watches) await watch.next();
  const waits = watches.map((watch) => watch.next());
  const result = await work();
  await Promise.all(watches.map((watch) => watch.return()));
  assert.ok(
    (await Promise.all(waits)).every(({ done }) => done),
    "An idle watch yielded.",
  );
  return result;
}

/** The median. `write` says when its commit resolved. */
async function latency(db: Datastore, write: () => Promise<number>): Promise<number> {
  const watch = db.watch((db) => db.get(SIGNAL));
  await watch.next();
  const samples: number[] = [];
  while (samples.length < SAMPLES) {
    const yielded = watch.next().then(clock);
    await sleep(200 + Math.random() * 50);
    const committed = await write();
    samples.push((await yielded) - committed);
  }
  await watch.return();
  return samples.sort((a, b) => a - b)[SAMPLES >> 1]!;
}

function writeSignal(db: Datastore): Promise<unknown> {
  return db.put(Post.of(post(SIGNAL.id as number)));
}

if (process.argv[2] === "signal") {
  const opening = openDatastore({ path: process.argv[3] });
  process.on("message", () => void opening.then(writeSignal).then(() => process.send!(clock())));
  process.on("disconnect", () => void opening.then((db) => db.close()));
}
