/**
 * One of several processes that write to one database at once.
 * Arguments: a directory or a PostgreSQL URL, this teller's name, and the names of all of them.
 */
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { Datastore, Id, Kind, Model, Property } from "ancestore";
import { postgres } from "ancestore/postgres";

const ROUNDS = 10;
const DEPOSITS_A_ROUND = 20;

@Kind("Account")
class Account extends Model {
  @Id(String) name!: string;
  @Property(Number) balance = 0;
}

@Kind("Receipt")
class Receipt extends Model {
  @Id(Number, { auto: true }) id!: number;
  @Property(String) teller!: string;
  /** The balance that its deposit made. A lost update would give two receipts the same one. */
  @Property(Number) balance!: number;
}

const [place = "", me = "", ...tellers] = process.argv.slice(2);
const location = place.includes("://") ? { engine: postgres({ connectionString: place }) } : { path: place };
const db = await Datastore.open({ ...location, models: [Account, Receipt], strictModels: true });

// Each round waits for the others, so the tellers overlap however late one starts.
for (let round = 1; round <= ROUNDS; round++) {
  for (let n = 0; n < DEPOSITS_A_ROUND; n++) await deposit();
  for (const teller of tellers) await awaitReceipts(teller, round * DEPOSITS_A_ROUND);
}

const total = tellers.length * ROUNDS * DEPOSITS_A_ROUND;
const balances: number[] = [];
for await (const { balance } of db.query(Receipt).orderBy("balance")) balances.push(balance);
assert.deepEqual(
  balances,
  Array.from({ length: total }, (_, n) => n + 1),
);
assert.equal((await db.get(Account.key("shared")))?.balance, total);
assert.deepEqual((await db.check()).problems, []);
await db.close();
console.log(`${total} deposits`);

function deposit(): Promise<void> {
  return db.transaction(async (tx) => {
    const account = (await tx.get(Account.key("shared"))) ?? Account.of({ name: "shared" });
    account.balance += 1;
    await tx.put(account);
    await tx.create(Receipt.of({ teller: me, balance: account.balance }));
  });
}

async function awaitReceipts(teller: string, count: number): Promise<void> {
  const deadline = Date.now() + 60_000;
  while ((await db.query(Receipt).where("teller", "=", teller).count()) < count) {
    assert(Date.now() < deadline, `${me} never saw ${count} receipts of ${teller}.`);
    await sleep(5);
  }
}
