/** Each run writes to the source, and brings the replica up to date from where the last run stopped. */
import { join } from "node:path";
import { Datastore, Entity, Key } from "ancestore";
import { openReplica, positionOf, replicateCommits } from "./replicate.js";

const directory = process.argv[2] ?? "./data/replica";
const DAY = 24 * 60 * 60 * 1000;

await using source = await Datastore.open({
  path: join(directory, "source"),
  changes: { retain: { age: 7 * DAY } },
});
await using replica = await openReplica(source, join(directory, "copy"));

const [order, mistake] = await source.createAll([
  new Entity(Key.of("Order"), { item: "tea", paid: false }),
  new Entity(Key.of("Order"), { item: "tae", paid: false }),
]);
await source.modify(order.key, ({ properties }) => (properties.paid = true));
await source.delete(mistake);

console.log(`Resuming after offset ${await positionOf(replica)}.`);
const last = await source.lastChangeOffset();
for await (const commit of replicateCommits(source, replica)) {
  for (const { offset, type, key } of commit.changes) console.log(`${offset} ${type} ${key.toString()}`);
  // Without this line it would go on following.
  if (commit.offset >= last) break;
}
const [original, copied] = await Promise.all([source, replica].map((db) => db.query("Order").count()));
console.log(`Orders: ${original} in the source, ${copied} in the replica.`);
