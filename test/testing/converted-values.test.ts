import { Kind, Model, Property } from "ancestore";
import { factory, fixture, seed } from "ancestore/testing";
import { expect, test } from "vitest";
import { open } from "./models.js";

class Money {
  readonly #cents: number;

  constructor(cents: number) {
    this.#cents = cents;
  }

  get cents(): number {
    return this.#cents;
  }
}

const convert = { toStored: (money: Money) => money.cents, fromStored: (cents: number) => new Money(cents) };

class Line {
  @Property(Money, { convert }) price?: Money;
}

@Kind()
class Order extends Model {
  @Property(Money, { convert }) total?: Money;
  @Property([Money], { convert }) refunds: Money[] = [];
  @Property(() => [Line]) lines: Line[] = [];
  @Property(Set) tags = new Set<string>();
  @Property(Map) notes = new Map<string, string[]>();
}

test("a converted value keeps its private fields, in an array and an embedded object too", async () => {
  const db = await open({ models: [Order] });
  const values = { total: new Money(1), refunds: [new Money(2)], lines: [{ price: new Money(3) }] };
  await seed(db, { order: fixture(Order, values) });
  await factory(Order, () => values).create(db);
  const orders = await db.query(Order).all();
  expect(
    orders.map(({ total, refunds, lines }) =>
      [total, ...refunds, lines[0]!.price].map((each) => each?.cents),
    ),
  ).toEqual([
    [1, 2, 3],
    [1, 2, 3],
  ]);
});

test("changing an entity's Map or Set leaves its template as it was", async () => {
  const db = await open({ models: [Order] });
  const make = () => ({ tags: new Set(["a"]), notes: new Map([["k", ["v"]]]) });
  const values = make();
  const { order } = await seed(db, { order: fixture(Order, values) });
  for (const { tags, notes } of [order, await factory(Order, () => values).create(db)]) {
    expect({ tags, notes }).toEqual(make());
    tags.add("b");
    notes.get("k")!.push("w");
  }
  expect(values).toEqual(make());
});
