import { defineModel, Entity, Id, Kind, memory, Model, Property, some, Subkind } from "ancestore";
import { instanceToPlain, plainToInstance } from "class-transformer";
import { expect, test } from "vitest";
import { onEachEngine, open } from "../support/engines.js";
import { fails } from "./failures.js";
import { storedAt } from "./stored.js";

class Money {
  readonly #cents: bigint;
  constructor(cents: bigint) {
    if (cents < 0n) throw new RangeError("A price is not negative.");
    this.#cents = cents;
  }
  get cents() {
    return this.#cents;
  }
}
const convert = {
  type: BigInt,
  toStored: (money: Money) => money.cents,
  fromStored: (cents: bigint) => new Money(cents),
};

abstract class Payment {
  @Property(Number) amount = 0;
}
@Subkind()
class Card extends Payment {
  @Property(String) last4 = "";
  @Property(String, { hidden: true }) token = "secret";
}
@Subkind("Gold")
class GoldCard extends Card {}
class Cash extends Payment {
  currency = "EUR";
}
defineModel(Cash, { subkind: true, properties: { currency: String } });

@Kind()
class Order extends Model {
  @Id(Number) id = 1;
  @Property(Money, { convert, unique: true }) price?: Money;
  @Property([Money], { convert }) parts: Money[] = [];
  @Property({ convert: { toStored: (url: URL) => url.href, fromStored: (href) => new URL(href) } })
  link?: URL;
  @Property(Set) tags = new Set<string>();
  @Property({ type: Map }) seen = new Map<number, Date>();
  @Property(() => [Payment]) payments: (Card | Cash)[] = [];
  @Property(() => Payment) refund?: Payment;
}

const options = { models: [Order], strictModels: true };
const paid = <T extends Payment>(Class: new () => T, values: Partial<T>) =>
  Object.assign(new Class(), values);
const sample = () =>
  Order.of({
    price: new Money(500n),
    parts: [new Money(1n), new Money(2n)],
    link: new URL("https://example.com/a"),
    tags: new Set(["b", "a"]),
    seen: new Map([[7, new Date(5)]]),
    payments: [paid(GoldCard, { amount: 5, last4: "0042" }), paid(Cash, { amount: 9 })],
  });

onEachEngine((engine) => {
  test("converted values, Maps, Sets and variants load as their classes, and are found by them", async () => {
    const db = await engine.open({ ...options, cache: true });
    await db.putAll([sample(), Order.of({ id: 2, price: new Money(100n) })]);
    const order = (await db.getBy(Order, "price", new Money(500n)))!;
    expect(order).toStrictEqual(sample());
    expect([order.price?.cents, order.parts[1]?.cents, [...order.tags]]).toEqual([500n, 2n, ["b", "a"]]);
    const orders = db.query(Order);
    for (const query of [
      orders.where("price", ">", new Money(100n)),
      orders.where("parts", "in", [new Money(2n)]),
      orders.where("link", "=", new URL("https://example.com/a")),
      orders.where("tags", "=", "a"),
      orders.where(some("seen", ["key", "=", 7], ["value", "<", new Date(9)])),
      orders.where("payments.last4", "=", "0042"),
    ])
      expect(await query.keys()).toEqual([order.key]);
    expect((await orders.max("price"))?.cents).toBe(500n);
    expect((await orders.groupBy("price").count()).map(({ group }) => group.price?.cents)).toEqual([
      100n,
      500n,
    ]);
    expect((await orders.select("price").first())?.price?.cents).toBe(500n);
  });
});

test("JSON carries the stored form and each variant's name, and reads back the same", () => {
  const json = JSON.parse(JSON.stringify(sample()));
  expect(json).toMatchObject({
    price: "500",
    parts: ["1", "2"],
    tags: ["b", "a"],
    seen: [{ key: 7, value: "1970-01-01T00:00:00.005Z" }],
  });
  expect(json.payments).toEqual([
    { _class: "Gold", amount: 5, last4: "0042" },
    { _class: "Cash", amount: 9, currency: "EUR" },
  ]);
  expect(instanceToPlain(sample())).toEqual(json);
  expect(sample().patchFromJSON(json)).toStrictEqual(sample());
  for (const read of [Order.fromJSON(json), plainToInstance(Order, json as object)])
    expect([read.price?.cents, read.tags, read.payments]).toStrictEqual([
      500n,
      sample().tags,
      sample().payments,
    ]);
});

test("a patch keeps an item's variant and its secrets unless it names another", () => {
  const order = Order.of({ refund: paid(Card, { token: "kept" }) });
  expect(order.patchFromJSON({ refund: { amount: 1 } }).refund).toStrictEqual(
    paid(Card, { amount: 1, token: "kept" }),
  );
  expect(order.patchFromJSON({ refund: { _class: "Cash" } }).refund).toStrictEqual(new Cash());
});

test("what a converter or a variant cannot take is refused with its path", async () => {
  const db = await open(options);
  const body = {
    price: "-1",
    parts: [{}],
    link: "nonsense",
    tags: "a",
    seen: [1],
    refund: { _class: "Cheque" },
  };
  const { issues } = await fails(() => Order.fromJSON(body), "INVALID_VALUE");
  expect(issues?.map(({ path }) => path)).toEqual([
    "link",
    "parts[0]",
    "price",
    "refund._class",
    "seen",
    "tags",
  ]);
  class Voucher extends Payment {}
  await fails(
    db.put(Order.of({ price: 5 as never, tags: [] as never, refund: new Voucher() })),
    "INVALID_VALUE",
    '"price"',
    '"tags"',
    "@Subkind()",
  );
  await fails(
    db
      .query(Order)
      .where("price", "=", 500 as never)
      .all(),
    "INVALID_QUERY",
    "Money",
  );
});

test("a variant that a program does not know loads as the nearest that it does, and is saved without loss", async () => {
  const engine = memory();
  const refund = { _class: ["Card", "Platinum"], amount: 1, last4: "1", token: "t", lounge: true };
  await (await open({ engine })).put(new Entity(Order.key(1), { refund, parts: [], tags: [], seen: [] }));
  const db = await open({ engine, ...options });
  expect((await db.modify(Order.key(1), () => {})).refund?.constructor).toBe(Card);
  expect((await storedAt(db, Order.key(1))).refund).toEqual(refund);
});

test("a Map's keys keep their types through JSON", () => {
  for (const keys of [["a", "1"], [1, "1", true, null], []]) {
    const seen = new Map(keys.map((key, i) => [key, i])) as never;
    const json = JSON.parse(JSON.stringify(Order.of({ seen })));
    expect(Array.isArray(json.seen)).toBe(keys.length === 4);
    expect(Order.fromJSON(json).seen).toEqual(seen);
    expect(Order.of({ seen }).patchFromJSON(json).seen).toEqual(seen);
  }
  const byDate = () => Order.of({ seen: new Map([[new Date(1), new Date(2)]]) as never });
  expect(byDate().patchFromJSON(JSON.parse(JSON.stringify(byDate()))).seen).toEqual(byDate().seen);
});

test("an item with a variant's field must name the variant", async () => {
  const db = await open({ models: [Order] });
  const refund = { amount: 1, last4: "0042" };
  await fails(() => Order.fromJSON({ refund }), "INVALID_VALUE", "refund._class", "last4");
  await fails(db.put(Order.of({ refund })), "INVALID_VALUE", "refund._class", "last4");
  await db.put(Order.of({ refund: { ...refund, _class: "Card" } as never }));
  expect((await db.get(Order.key(1)))?.refund).toStrictEqual(paid(Card, refund));
});

test("a path into a Map selects the Map, and a path into a converted number is refused", async () => {
  const db = await open(options);
  await db.put(sample());
  expect((await db.query(Order).select("seen.key").first())?.seen).toEqual(sample().seen);
  await fails(db.query(Order).where("price.cents", "=", 500n).all(), "INVALID_QUERY", "a bigint");
});

test("a stored value that its converter throws on is reported with its entity and its field", async () => {
  const db = await open(options);
  await db.putAll([new Entity(Order.key(1), { link: "nonsense" }), Order.of({ id: 2 })]);
  await fails(db.query(Order).all(), "INVALID_VALUE", "/Order:1", "Order.link", "nonsense");
  expect(await db.get(Order.key(2))).toBeInstanceOf(Order);
});
