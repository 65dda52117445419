import { defineModel, Model, type Datastore } from "ancestore";

export class Account extends Model {
  declare name: string;
  balance = 0;
}
defineModel(Account, { id: "name", properties: { balance: {} } });

export const NAMES = ["a", "b", "c", "d", "e"];

/** Moves money if there is enough of it. */
export function transfer(db: Datastore, from: string, to: string, amount: number) {
  return db.transaction(async (tx) => {
    const [source, target] = await tx.getAll([Account.key(from), Account.key(to)]);
    if (from === to || source!.balance < amount) return;
    source!.balance -= amount;
    target!.balance += amount;
    await tx.putAll([source!, target!]);
  });
}
