/** Opens the database, says so, and starts its job when a line arrives, so that several workers really overlap. */
import assert from "node:assert";
import { once } from "node:events";
import { Datastore } from "ancestore";
import { seeded } from "../../support/random.js";
import { Account, NAMES, transfer } from "./models.js";

const [path, job, seed] = process.argv.slice(2);
const db = await Datastore.open({ path, models: [Account] });
const increment = () => db.modify(Account.key("a"), (account) => account.balance++);
console.log("ready");
await once(process.stdin, "data");
process.stdin.destroy();

if (job === "burst") await Promise.all(Array.from({ length: 50 }, increment));
if (job === "stream") while ((await increment()).balance < 1_000_000);
if (job === "transfers") {
  const random = seeded(Number(seed));
  const name = () => NAMES[Math.floor(random() * NAMES.length)];
  const teller = async () => {
    for (let i = 0; i < 15; i++) {
      await transfer(db, name(), name(), Math.ceil(random() * 80));
      assert.equal(await db.query(Account).sum("balance"), 500);
    }
  };
  await Promise.all([teller(), teller(), teller()]);
}
await db.close();
