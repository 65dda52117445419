/** Whether a query's cost follows the size of its answer, and not the size of the database. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import type { Datastore } from "ancestore";
import { openDatastore, Post, ranking } from "./ancestore-client.js";
import { postBatches, scatter, statusFor, times } from "./data.js";
import { shrunk, type Options } from "./options.js";
import { figure, table } from "./table.js";
import { interleave, time } from "./timing.js";

interface Subject {
  readonly db: Datastore;
  readonly size: number;
  /** The most memory that the load held on to, in MB. */
  readonly held: number;
  /** Nine tenths of the way down the ranking. */
  readonly cursor: string | undefined;
}

const STATUS = statusFor(0);

let gets = 0;

const QUERIES: Readonly<Record<string, (subject: Subject) => Promise<Post[]>>> = {
  "20 gets by key": async ({ db, size }) => {
    const posts: Post[] = [];
    while (posts.length < 20) posts.push((await db.get(Post.key(1 + scatter(gets++, size))))!);
    return posts;
  },
  "top 20 by a composite index": ({ db }) => ranking(db, STATUS).limit(20).all(),
  "page of 20 at a deep cursor": async ({ db, cursor }) =>
    (await ranking(db, STATUS).page({ limit: 20, cursor })).items,
};

/** Compares a database of the given size with one ten times as large, and returns the table. */
export async function measureScale(directory: string, options: Options): Promise<string> {
  await using small = await openDatastore({ path: join(directory, "small") });
  await using large = await openDatastore({ path: join(directory, "large") });
  const subjects = [await fill(small, options.entities), await fill(large, options.entities * 10)];

  const rows: string[][] = [];
  const calls = shrunk(options, 2000);
  for (const [title, query] of Object.entries(QUERIES)) {
    for (const subject of subjects)
      assert.equal((await query(subject)).length, 20, `${title} came up short.`);
    const medians = await interleave(subjects, options.rounds, async (subject) => {
      const seconds = await time(
        times(calls, () => subject),
        query,
      );
      return (seconds * 1e6) / calls;
    });
    rows.push(row(title, "µs", medians));
  }
  rows.push(
    row(
      "peak memory held while loading",
      "MB",
      subjects.map(({ held }) => held),
    ),
  );
  const peaks: number[] = [];
  for (const subject of subjects) peaks.push(await peakHeapMegabytes(subject));
  rows.push(row("peak heap while iterating everything", "MB", peaks));
  return table(["work", "unit", ...subjects.map(({ size }) => size.toLocaleString("en")), "growth"], rows);
}

function row(title: string, unit: string, [small = NaN, large = NaN]: readonly number[]): string[] {
  return [title, unit, figure(small), figure(large), `${(large / small).toFixed(2)}x`];
}

async function fill(db: Datastore, size: number): Promise<Subject> {
  console.error(`Loading ${size.toLocaleString("en")} entities`);
  const before = liveMegabytes();
  let held = 0;
  for (const batch of postBatches(1, size)) {
    await db.createAll(batch.map((post) => Post.of(post)));
    if (batch.at(-1)!.id % 3500 === 0) held = Math.max(held, liveMegabytes() - before);
  }
  // The log is folded when writes pause.
  await setTimeout(2500);

  const query = ranking(db, STATUS);
  const length = await query.count();
  let cursor: string | undefined;
  for (let left = Math.min(Math.floor(length * 0.9), length - 20); left > 0; left -= 1000)
    ({ cursor } = await query.page({ limit: Math.min(left, 1000), cursor }));
  return { db, size, held, cursor };
}

function liveMegabytes(): number {
  globalThis.gc?.();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return (heapUsed + arrayBuffers) / 1e6;
}

async function peakHeapMegabytes({ db, size }: Subject): Promise<number> {
  // The garbage of the load is not the iteration's.
  globalThis.gc?.();
  let peak = 0;
  let seen = 0;
  for await (const post of db.query(Post)) {
    assert.equal(post.id, ++seen);
    if (seen % 100 === 0) peak = Math.max(peak, process.memoryUsage().heapUsed);
  }
  assert.equal(seen, size);
  return peak / 1e6;
}
