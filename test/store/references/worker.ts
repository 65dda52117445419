/** Opens the database, says so, and starts to write when a line arrives, so that several workers really overlap. */
import { once } from "node:events";
import { Datastore } from "ancestore";
import { postgres } from "ancestore/postgres";
import { models } from "./models.js";
import { churn } from "./operations.js";

const [seed, steps, place, table] = process.argv.slice(2);
const location = table ? { engine: postgres({ connectionString: place, table }) } : { path: place };
const db = await Datastore.open({ ...location, models, cache: true });
console.log("ready");
await once(process.stdin, "data");
process.stdin.destroy();
await churn(db, Number(seed), Number(steps));
await db.close();
