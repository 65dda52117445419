/** Does one activity until it is killed, and prints a line for each operation that resolves. */
import { writeSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { isMainThread, Worker, workerData } from "node:worker_threads";
import { Datastore } from "ancestore";
import {
  account,
  count,
  Counter,
  Item,
  itemModel,
  itemsOf,
  locate,
  Ticket,
  type Acknowledgement,
  type Activity,
  type EngineName,
} from "./crash-workload.js";

const [engine, path, activity] = (workerData ?? process.argv.slice(2)) as [EngineName, string, Activity];
const open = (item = Item) => Datastore.open({ ...locate(engine, path), models: [item, Counter, Ticket] });

/** Synchronous, so that no acknowledgement dies in a buffer. */
function acknowledge(what: Acknowledgement): void {
  writeSync(1, `${JSON.stringify(what)}\n`);
}

async function forever(step: () => Promise<void>): Promise<void> {
  for (;;) await step();
}

async function writeBatch(db: Datastore, model = Item): Promise<void> {
  const batch = (await count(db, "batch")) + 1;
  const items = itemsOf(batch).map((item) => model.of(item));
  await db.putAll([...items, Counter.of({ name: "batch", value: batch })]);
  acknowledge({ batch });
}

async function transfer(db: Datastore): Promise<void> {
  const number = await db.transaction(async (tx) => {
    const add = async (name: string, amount: number) =>
      (await tx.put(Counter.of({ name, value: (await count(tx, name)) + amount }))).value;
    const n = await add("transfer", 1);
    await add(account(n), -1);
    await add(account(0), 1);
    return n;
  });
  acknowledge({ transfer: number });
}

const ACTIVITIES: Record<Activity, () => Promise<unknown>> = {
  async batches() {
    const db = await open();
    await forever(() => writeBatch(db));
  },
  async transactions() {
    const db = await open();
    await Promise.all([1, 2, 3].map(() => forever(() => transfer(db))));
  },
  async ids() {
    const db = await open();
    await Promise.all([
      forever(async () => acknowledge({ ticket: (await db.create(Ticket.of({}))).id })),
      forever(async () => {
        const { first, last } = await db.allocateIds(Ticket, { size: 3 });
        acknowledge({ range: [Number(first), Number(last)] });
      }),
    ]);
  },
  indexes: () =>
    forever(async () => {
      const indexed = itemModel(true);
      const building = await open(indexed);
      acknowledge({ built: true });
      await writeBatch(building, indexed);
      await building.close();
      const dropping = await open();
      for (const { name } of await dropping.indexes())
        if (name.includes("-batch")) await dropping.dropIndex(name);
      await dropping.close();
    }),
  compaction: () =>
    forever(async () => {
      const db = await open();
      await writeBatch(db);
      await db.close();
      await Datastore.compact(path);
      acknowledge({ compacted: true });
    }),
  /** Two threads write beside this one, and are themselves terminated at random moments. */
  async threads() {
    const run = async (activity: Activity): Promise<void> => {
      const thread = new Worker(new URL(import.meta.url), { workerData: [engine, path, activity] });
      await setTimeout(Math.random() * 600);
      await thread.terminate();
    };
    await Promise.all([ACTIVITIES.ids(), forever(() => run("transactions")), forever(() => run("batches"))]);
  },
};

if (isMainThread) writeSync(1, "started\n");
await ACTIVITIES[activity]();
