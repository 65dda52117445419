/** What the crash worker writes, and what must be true of it after any kill. */
import assert from "node:assert/strict";
import { defineModel, Model, type Datastore, type DatastoreOptions } from "ancestore";
import { level } from "ancestore/level";

export const ACTIVITIES = ["batches", "transactions", "ids", "indexes", "compaction", "threads"] as const;
export type Activity = (typeof ACTIVITIES)[number];

export const ENGINES = ["lmdb", "lmdb-unsynced", "level"] as const;
export type EngineName = (typeof ENGINES)[number];

export function locate(engine: EngineName, path: string): DatastoreOptions {
  return engine === "level" ? { engine: level({ path }) } : { path, sync: engine === "lmdb" };
}

/** Only LMDB lets two processes in at once, and only it is compacted by hand. */
export const isLmdb = (engine: EngineName): boolean => engine.startsWith("lmdb");

export function activitiesOn(engine: EngineName): Activity[] {
  return ACTIVITIES.filter((activity) => !["compaction", "threads"].includes(activity) || isLmdb(engine));
}

/** What the worker prints once an operation has resolved. */
export type Acknowledgement =
  | { readonly batch: number }
  | { readonly transfer: number }
  | { readonly ticket: number }
  | { readonly range: readonly [number, number] }
  | { readonly built: true }
  | { readonly compacted: true };

export const BATCH_SIZE = 40;
export const SHELVES = 25;
export const ACCOUNTS = 8;
export const OPENING_BALANCE = 1000;

/** Batch n replaces every item on shelf n % SHELVES, and sets the counter "batch" to n. */
export function itemModel(indexed = false) {
  class Item extends Model {
    id!: string;
    batch!: number;
    place!: number;
    label!: string;
    filler!: string;
  }
  return defineModel(Item, {
    id: "id",
    properties: { batch: {}, place: {}, label: { unique: true }, filler: { index: false } },
    indexes: indexed ? [["place", "-batch"]] : [],
  });
}

export const Item = itemModel();

export function itemsOf(batch: number) {
  return Array.from({ length: BATCH_SIZE }, (_, place) => ({
    id: `${batch % SHELVES}/${place}`,
    batch,
    place,
    label: `${batch}/${place}`,
    // Some are too long for a page.
    filler: `${batch} `.repeat(place % 10 === 0 ? 1500 : 20),
  }));
}

export class Counter extends Model {
  name!: string;
  value!: number;
}
defineModel(Counter, { kind: "Counter", id: "name", properties: { value: {} } });

/** Transfer n moves 1 from account n % ACCOUNTS to account 0, and sets the counter "transfer" to n. */
export const account = (n: number): string => `account ${n % ACCOUNTS}`;

export class Ticket extends Model {
  id!: number;
}
defineModel(Ticket, { kind: "Ticket", id: { field: "id", auto: true } });

export async function count(db: Pick<Datastore, "get">, name: string): Promise<number> {
  return (await db.get(Counter.key(name)))!.value;
}

export async function seed(db: Datastore): Promise<void> {
  const counters = [
    { name: "batch", value: SHELVES },
    { name: "transfer", value: 0 },
    ...Array.from({ length: ACCOUNTS }, (_, n) => ({ name: account(n), value: OPENING_BALANCE })),
  ];
  await db.putAll(counters.map((values) => Counter.of(values)));
  for (let batch = 1; batch <= SHELVES; batch++) await db.putAll(itemsOf(batch).map((item) => Item.of(item)));
}

/** `acknowledged` is everything that any worker has printed about this database, in order. */
export async function verify(db: Datastore, acknowledged: readonly Acknowledgement[]): Promise<void> {
  const lastBatch = await count(db, "batch");
  const lastTransfer = await count(db, "transfer");
  const tickets = new Set((await db.query(Ticket).keys()).map(({ id }) => id));
  const taken = new Set<number>();
  const take = (id: number): void => {
    assert.ok(!taken.has(id), `The id ${id} was handed out twice.`);
    taken.add(id);
  };
  for (const each of acknowledged) {
    if ("batch" in each) assert.ok(each.batch <= lastBatch, `Batch ${each.batch} was lost.`);
    if ("transfer" in each) assert.ok(each.transfer <= lastTransfer, `Transfer ${each.transfer} was lost.`);
    if ("range" in each) for (let id = each.range[0]; id <= each.range[1]; id++) take(id);
    if ("ticket" in each) {
      assert.ok(tickets.has(each.ticket), `Ticket ${each.ticket} was lost.`);
      take(each.ticket);
    }
  }
  // Each worker goes on from the stored counter, so a number that comes twice was lost in between.
  const numbered = acknowledged.filter((each) => "batch" in each || "transfer" in each);
  assert.equal(new Set(numbered.map((each) => JSON.stringify(each))).size, numbered.length);

  const items = await db.query(Item).orderBy("label").all();
  const expected = Array.from({ length: SHELVES }, (_, back) => itemsOf(lastBatch - back)).flat();
  assert.deepEqual(
    items.map(({ id, batch, place, label, filler }) => ({ id, batch, place, label, filler })),
    expected.sort((a, b) => (a.label < b.label ? -1 : 1)),
    "The items are not exactly those of the latest batches.",
  );

  const balances = Array.from({ length: ACCOUNTS }, () => OPENING_BALANCE);
  for (let n = 1; n <= lastTransfer; n++) {
    balances[n % ACCOUNTS]!--;
    balances[0]!++;
  }
  assert.deepEqual(await Promise.all(balances.map((_, n) => count(db, account(n)))), balances);

  const { ok, problems } = await db.check();
  assert.deepEqual({ ok, problems }, { ok: true, problems: [] });
}
