/** Writes pairs of entities, one pair to a commit, through a handle that was not told of the log. */
import { Datastore, Entity, Key } from "ancestore";

const [path, name, count] = process.argv.slice(2) as [string, string, string];
const db = await Datastore.open({ path });
for (let n = 1; n <= Number(count); n++)
  await db.putAll(["left", "right"].map((side) => new Entity(Key.of(name, side), { n })));
await db.close();
