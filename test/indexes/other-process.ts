/** A second process on the same database: `other-process.ts TASK PATH [FIRST_ID]`. */
import { once } from "node:events";
import { readSync, writeSync } from "node:fs";
import { Datastore, DatastoreError } from "ancestore";
import { BY_TEAM, UNIQUE_EMAIL, user, userModel } from "./users.js";

const [task, path, firstId] = process.argv.slice(2);

if (task === "build") {
  // Stops after the first batch, until a line arrives.
  const db = await Datastore.open({
    path,
    models: [userModel({ ...BY_TEAM, ...UNIQUE_EMAIL })],
    onIndexProgress({ entities }) {
      if (entities !== 500) return;
      writeSync(1, "paused\n");
      for (;;) {
        try {
          return void readSync(0, Buffer.alloc(1));
        } catch (error) {
          if ((error as NodeJS.ErrnoException).code !== "EAGAIN") throw error;
          Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
        }
      }
    },
  });
  await db.close();
} else {
  // It has no models, and learns of the constraint from the database.
  const db = await Datastore.open({ path });
  console.log("ready");
  await once(process.stdin.resume(), "end");
  let won = 0;
  for (let i = 0; i < 30; i++) {
    try {
      await db.create(user(Number(firstId) + i, { email: `wanted-${i}` }));
      won++;
    } catch (error) {
      if (!(error instanceof DatastoreError && error.code === "UNIQUE_VIOLATION")) throw error;
    }
  }
  console.log(won);
  await db.close();
}
