/** `worker.ts put|count|hold PATH`, or in place of the path a PostgreSQL URL and a table. */
import { once } from "node:events";
import { Datastore } from "ancestore";
import { postgres } from "ancestore/postgres";
import { models, Task } from "./models.js";

const [part, place, table] = process.argv.slice(2);
const location = table ? { engine: postgres({ connectionString: place, table }) } : { path: place };
await using db = await Datastore.open({ ...location, models });

if (part === "put") await db.put(Task.of({ id: 1 }));

// A read and a write that only the lock keeps together.
for (let n = 0; part === "count" && n < 15; n++) {
  await using lock = await db.lock("counter");
  const rank = (await db.get(Task.key(1)))?.rank ?? 0;
  await db.put(Task.of({ id: 1, rank: rank + 1 }));
  console.log(rank, lock.token);
}

if (part === "hold") {
  const lock = await db.lock("job", { ttl: 1500 });
  const outcome = db.transaction(
    async (tx) => {
      await tx.put(Task.of({ id: 1 }));
      console.log("holding");
      await once(process.stdin, "data");
    },
    { lock },
  );
  console.log(await outcome.catch(({ code }) => code), lock.signal.aborted);
  process.stdin.destroy();
}
