/** Leaves a database open with a sweep pending. It must end by itself. */
import { Datastore } from "ancestore";
import { Lease, lease } from "./models.js";

const db = await Datastore.open({ path: process.argv[2], models: [Lease], sweepEvery: 10 });
await db.put(lease("a", Date.now() + 3_600_000));
console.log("written");
