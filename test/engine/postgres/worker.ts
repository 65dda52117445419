/** An app server with a shared cache. It runs each job that arrives as a line, and says when it has. */
import assert from "node:assert";
import { createInterface } from "node:readline";
import KeyvRedis from "@keyv/redis";
import { Datastore, type DatastoreError } from "ancestore";
import { postgres } from "ancestore/postgres";
import Keyv from "keyv";
import { seeded } from "../../support/random.js";
import { Account, NAMES, transfer } from "../../store/transactions/models.js";
import { EMAILS, User } from "./models.js";

const [connectionString, table, redisUrl, seed] = process.argv.slice(2);
const store = new Keyv(new KeyvRedis(redisUrl));
const db = await Datastore.open({
  engine: postgres({ connectionString, table, poolSize: 4 }),
  models: [Account, User],
  cache: { store, timeout: 20_000 },
});
const random = seeded(Number(seed));
const name = () => NAMES[Math.floor(random() * NAMES.length)];

async function teller() {
  for (let i = 0; i < 6; i++) {
    await transfer(db, name(), name(), Math.ceil(random() * 80));
    assert((await db.get(Account.key(name())))!.balance >= 0);
    assert.equal(await db.query(Account).sum("balance"), 500);
  }
}

async function signUp(email: string, index: number) {
  const id = 100 * Number(seed) + index + 1;
  await db.getBy(User, "email", email);
  const won = await db.create(User.of({ id, email })).then(
    () => true,
    (error: DatastoreError) => (assert.equal(error.code, "UNIQUE_VIOLATION"), false),
  );
  if (!won) return;
  assert.equal((await db.getBy(User, "email", email))?.id, id);
  console.log(`won ${email} as ${id}`);
}

async function increment() {
  const key = Account.key("counter");
  const { balance } = await db.modify(key, (account) => account.balance++);
  assert((await db.get(key))!.balance >= balance);
}

const jobs: Record<string, () => Promise<unknown>[]> = {
  transfers: () => [teller(), teller()],
  "sign-ups": () => EMAILS.map(signUp),
  increments: () => Array.from({ length: 50 }, increment),
};
console.log("ready");
for await (const job of createInterface(process.stdin)) {
  await Promise.all(jobs[job]());
  console.log(`finished ${job}`);
}
await Promise.all([db.close(), store.disconnect()]);
