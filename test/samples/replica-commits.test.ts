import { join } from "node:path";
import { Entity, Key, type Datastore } from "ancestore";
import { expect, test } from "vitest";
import { openReplica, positionOf, replicate, replicateCommits } from "../../samples/replica/replicate.js";
import { open, temporaryDirectory } from "../support/engines.js";

const accounts = (moved: number) => [
  new Entity(Key.of("Account", "ada"), { balance: 100 - moved }),
  new Entity(Key.of("Account", "bob"), { balance: moved }),
];

async function balances(db: Datastore): Promise<unknown[]> {
  return (await db.query("Account").all()).map(({ properties }) => properties.balance);
}

async function step(replication: AsyncGenerator<unknown, void>): Promise<void> {
  await replication.next();
  await replication.return();
}

/** The replica is three transfers behind. */
async function start() {
  const source = await open({ path: temporaryDirectory(), changes: { retain: { bytes: 1e6 } } });
  await source.putAll(accounts(0));
  const replica = await openReplica(source, join(temporaryDirectory(), "copy"));
  for (const moved of [10, 20, 30]) await source.transaction((tx) => tx.putAll(accounts(moved)));
  return { source, replica };
}

test("a replica never shows half of a transfer", async () => {
  const { source, replica: opened } = await start();
  await using replica = opened;
  const after = await replica.lastChangeOffset();
  for (const moved of [10, 20, 30]) {
    await step(replicateCommits(source, replica));
    expect(await balances(replica)).toEqual([100 - moved, moved]);
  }
  expect(await positionOf(replica)).toBe(await source.lastChangeOffset());

  // The replica's own log has every state that a reader could have seen in between.
  const written: unknown[][] = [];
  for await (const { changes } of replica.commits({ after, kind: "Account" })) {
    written.push(changes.map(({ entity }) => (entity as Entity).properties.balance));
    if (written.length === 3) break;
  }
  expect(written).toEqual([10, 20, 30].map((moved) => [100 - moved, moved]));
});

test("a replica that was left in the middle of a commit finishes it", async () => {
  const { source, replica: opened } = await start();
  await using replica = opened;
  await step(replicate(source, replica));
  expect(await balances(replica)).toEqual([90, 0]);
  await step(replicateCommits(source, replica));
  expect(await balances(replica)).toEqual([90, 10]);
});
