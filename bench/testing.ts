/** What a test pays for its database. */
import assert from "node:assert/strict";
import { openTestDatastore, type TestDatastore } from "ancestore/testing";
import { Comment, Post } from "./ancestore-client.js";
import { postBatches, times } from "./data.js";
import type { Options } from "./options.js";
import { comparisonTable } from "./table.js";
import { interleave, time } from "./timing.js";

const CALLS = 200;
const SMALL = 1000;

const open = (): Promise<TestDatastore> => openTestDatastore({ models: [Post, Comment] });

export async function measureTesting({ entities, rounds }: Options): Promise<string> {
  const subjects = [{ title: "open and close a test database", make: open }];
  for (const size of [SMALL, entities]) {
    const db = await seeded(size);
    subjects.push({ title: `fork and close, ${size.toLocaleString("en")} entities`, make: () => db.fork() });
  }
  const medians = await interleave(subjects, rounds, async ({ make }) => {
    const calls = times(CALLS, () => make);
    return ((await time(calls, async (call) => (await call()).close())) * 1000) / CALLS;
  });
  const rows = subjects.map(({ title }, index) => ({ title, unit: "ms", values: [medians[index]!] }));
  return comparisonTable(["ancestore"], rows);
}

async function seeded(size: number): Promise<TestDatastore> {
  const db = await open();
  for (const batch of postBatches(1, size)) await db.createAll(batch.map((values) => Post.of(values)));
  await using fork = await db.fork();
  assert.equal(await fork.query(Post).count(), size);
  return db;
}
