/** One app process: it works on one handle, and reports how each call ended. Arguments: name, URL. */
import { randomInt } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { DatastoreError, type Datastore } from "ancestore";
import { CALL_LIMIT } from "./settings.js";
import {
  Account,
  accountName,
  ACCOUNTS,
  describeChange,
  IndexedTicket,
  open,
  Ticket,
  Transfer,
  type Call,
  type Order,
  type Report,
} from "./workload.js";

/** Milliseconds between the calls of one loop, on average. */
const PAUSE = 100;
const LIFETIME = 3_600_000;

const [name, url] = process.argv.slice(2) as [string, string];
const report = (what: Report): void => void process.send!(what);
const closing = new AbortController();
let writing = true;
let calls = 0;

process.on("disconnect", () => process.exit());
setTimeout(() => process.exit(1), LIFETIME).unref();

function describeError(error: unknown): NonNullable<Call["error"]> {
  return {
    code: error instanceof DatastoreError ? error.code : "not a DatastoreError",
    message: String(error),
  };
}

/** Makes a call once, and says whether it resolved. */
async function call(
  action: Call["action"],
  run: (token: string) => Promise<number[] | void>,
): Promise<boolean> {
  const token = `${name} ${++calls}`;
  const started = Date.now();
  const alarm = setTimeout(() => report({ type: "hung", action }), CALL_LIMIT);
  const outcome = await run(token).then(
    (ids) => ({ ids: ids ?? [] }),
    (error: unknown) => ({ error: describeError(error) }),
  );
  clearTimeout(alarm);
  report({ type: "call", action, token, started, ended: Date.now(), ...outcome });
  return "ids" in outcome;
}

async function repeat(
  action: Call["action"],
  run: (token: string) => Promise<number[] | void>,
): Promise<void> {
  while (writing) {
    await call(action, run);
    await sleep(randomInt(2 * PAUSE));
  }
}

async function transfer(db: Datastore, token: string): Promise<void> {
  const n = randomInt(ACCOUNTS);
  const [from, to, amount] = [accountName(n), accountName(n + randomInt(1, ACCOUNTS)), randomInt(1, 50)];
  await db.transaction(async (tx) => {
    const [payer, payee] = await tx.getAll([Account.key(from), Account.key(to)]);
    payer!.balance -= amount;
    payee!.balance += amount;
    // A put, so that a transaction which wrongly ran twice shows in the balances.
    await tx.putAll([payer!, payee!, Transfer.of({ token, from, to, amount })]);
  });
}

async function takeIds(db: Datastore): Promise<number[]> {
  const { first, last } = await db.allocateIds(Ticket, { size: 2 });
  return [Number(first), Number(last)];
}

/** A build that fails is resumed by the next open. */
async function buildIndex(): Promise<void> {
  const options = { models: [IndexedTicket], onIndexProgress: () => report({ type: "building" }) };
  while (writing && !(await call("build", async () => (await open(url, options)).close())))
    await sleep(PAUSE);
}

async function follow(db: Datastore): Promise<void> {
  const { signal } = closing;
  for (let after = 0; !signal.aborted; await sleep(PAUSE)) {
    try {
      for await (const change of db.changes({ after, signal })) {
        after = change.offset;
        report({ type: "change", offset: after, description: describeChange(change) });
      }
    } catch (error) {
      const now = Date.now();
      report({
        type: "call",
        action: "follow",
        token: name,
        started: now,
        ended: now,
        error: describeError(error),
      });
    }
  }
}

const db = await open(url);
const following = follow(db);
const loops = [
  repeat("transfer", (token) => transfer(db, token)),
  repeat("ticket", async (token) => [(await db.create(Ticket.of({ token, shelf: randomInt(10) }))).id]),
  repeat("allocate", () => takeIds(db)),
];

const ORDERS: Record<Order, () => Promise<void>> = {
  build: buildIndex,
  async stop() {
    writing = false;
    await Promise.all(loops);
    report({ type: "idle" });
  },
  async close() {
    closing.abort();
    await call("close", () => following.then(() => db.close()));
  },
};
process.on("message", (order: Order) => void ORDERS[order]());
