/** What the version-2 fixtures hold. They are never made again, so this must go on describing them. */
import { defineModel, Key, Model, type Datastore, type ModelClass } from "ancestore";

export const DATA = new URL("version-2.mdb.gz", import.meta.url);
export const CURSOR = new URL("version-2.cursor", import.meta.url);
export const EXPORT = new URL("export-v2.jsonl", import.meta.url);

export const MIGRATION = "round prices";

export class Customer extends Model {
  declare name: string;
}
defineModel(Customer, { id: "name" });

export class Payment {
  declare amount: number;
}
defineModel(Payment, { properties: { amount: {} } });

export class Card extends Payment {
  declare last4: string;
}
defineModel(Card, { subkind: true, properties: { last4: {} } });

export interface Order extends Model {
  id: number;
  buyer: Key;
  watchers: Key[];
  follows: Key | undefined;
  payment: Payment;
  counts: Map<string, number>;
  tags: Set<string>;
}

/** With no rules, it has all that is new since format 1 and does not need format 2. */
export function defineOrder({ rules }: { rules: boolean }): ModelClass<Order> {
  const model = class Order extends Model {} as ModelClass<Order>;
  defineModel(model, {
    id: "id",
    properties: {
      buyer: { references: () => Customer, onDelete: rules ? "restrict" : undefined },
      watchers: { type: [Key], references: () => Customer, onDelete: rules ? "clear" : undefined },
      follows: { references: () => model, onDelete: rules ? "cascade" : undefined },
      payment: () => Payment,
      counts: { type: Map },
      tags: { type: Set },
    },
  });
  return model;
}

export const [ADA, BOB] = [Key.of("Customer", "ada"), Key.of("Customer", "bob")];

export function order(id: number) {
  return {
    id,
    buyer: ADA,
    watchers: [ADA, BOB],
    ...(id === 2 && { follows: Key.of("Order", 1) }),
    payment: Object.assign(new Card(), { amount: id, last4: "4242" }),
    counts: new Map([["pens", id]]),
    tags: new Set(["new", "gift"]),
  };
}

/** Stores the entities, and returns the cursor that leads back from the second page of two orders. */
export async function fill(db: Datastore, model: ModelClass<Order>): Promise<string> {
  await db.putAll([
    ...[ADA, BOB].map((key) => Customer.of({ key })),
    ...[1, 2, 3, 4].map((id) => model.of(order(id))),
  ]);
  const { cursor } = await db.query(model).page({ limit: 2 });
  return (await db.query(model).page({ limit: 2, cursor })).previous!;
}
