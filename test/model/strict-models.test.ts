import { defineModel, Entity, Id, Key, Kind, memory, Model, Property, Subkind, Version } from "ancestore";
import { expect, test } from "vitest";
import { z } from "zod";
import { onEachEngine, open } from "../support/engines.js";
import { collectWarnings } from "../support/warnings.js";
import { fails } from "./failures.js";

class Payment {
  @Property() amount = 0;
}

@Kind()
class Animal extends Model {
  @Id(Number) id!: number;
  @Property() name = "";
  @Property([String]) labels: string[] = [];
  @Property(String, { nullable: true }) nick: string | null = "none";
  @Property(Key, { unique: true }) owner?: Key;
  @Property(() => [Payment]) payments: Payment[] = [];
  @Version() version!: number;
}

@Subkind()
class Dog extends Animal {}

@Subkind()
class Cat extends Animal {}

const models = [Dog, Cat];
const strict = { models, strictModels: true };

test("one error lists every id and property of unknown type, within embedded classes too", async () => {
  class Inner {
    @Property() deep?: string;
  }
  class Open {}
  @Kind()
  class Loose extends Model {
    @Id() id!: string;
    @Property() title!: string;
    @Property() tags: string[] = [];
    @Property(() => Inner, { index: false }) inner?: Inner;
    @Property(() => Open) open?: Open;
    @Property() count = 0;
    @Property("any") anything?: unknown;
    @Property({ schema: z.string() }) checked?: string;
  }
  const { message } = await fails(
    open({ models: [Loose], strictModels: true }),
    "INVALID_MODEL",
    "@Property([String])",
  );
  expect(message.match(/\w+\.\w+(?=:)/g)).toEqual([
    "Loose.id",
    "Loose.open",
    "Loose.tags",
    "Loose.title",
    "Inner.deep",
  ]);
});

test("the first body that sets a field of unknown type warns, once", () => {
  @Kind()
  class Loose extends Model {
    @Property() title!: string;
    @Property() count = 0;
    @Property("any") anything: unknown = 0;
  }
  const warnings = collectWarnings();
  expect(Loose.fromJSON({ count: 1, anything: { a: [1] } }).anything).toEqual({ a: [1] });
  expect(warnings).toEqual([]);
  Loose.fromJSON({ title: "a" }).patchFromJSON({ title: "b" });
  expect(warnings).toEqual([expect.stringMatching(/Loose\.title.*@Property\(String\)/)]);
});

test.each(["e", "Zt", "t3e", "_Post", "Post$1"])(
  "a kind named by a class called %s warns, or is refused",
  async (name) => {
    const minified = (kind?: string) => defineModel({ [name]: class extends Model {} }[name]!, { kind });
    const warnings = collectWarnings();
    await open({ models: [minified(name)], strictModels: true });
    await open({ models: [minified()] });
    expect(warnings).toEqual([expect.stringContaining("minified")]);
    await fails(open({ models: [minified()], strictModels: true }), "INVALID_MODEL", "minified");
  },
);

test("the short form is exact, in decorators and in defineModel", async () => {
  @Kind()
  class Short extends Model {
    @Property(() => Payment) one?: Payment;
    @Property({ type: () => Payment }) either?: Payment[];
  }
  class Plain extends Model {
    one?: Payment;
    tags?: string[];
  }
  defineModel(Plain, { properties: { one: () => Payment, tags: [String] } });
  const db = await open({ models: [Short, Plain], strictModels: true });
  await db.put(Short.of({ one: new Payment(), either: [new Payment()] }));
  await fails(db.put(Short.of({ one: [new Payment()] as never })), "INVALID_VALUE", "one");
  await fails(() => Plain.fromJSON({ one: [], tags: [{ a: [1] }] }), "INVALID_VALUE", '"one"', '"tags[0]"');
  await fails(
    () => Property(String, { type: Number } as never)(Short.prototype, "x"),
    "INVALID_MODEL",
    "twice",
  );
  await fails(() => Property(undefined as never, {})(Short.prototype, "x"), "INVALID_MODEL", "() => Class");
});

test("a default's type is checked in writes and filters, and only under strictModels", async () => {
  const wrong = () => Animal.of({ id: 1, name: 5 as never });
  const [db, lax] = [await open(strict), await open({ models })];
  await fails(db.put(wrong()), "INVALID_VALUE", '"name" must be a string');
  await fails(
    db
      .query(Animal)
      .where("payments.amount", "=", "5" as never)
      .all(),
    "INVALID_QUERY",
  );
  await lax.put(wrong());
  expect(
    await lax
      .query(Animal)
      .where("name", "=", 5 as never)
      .count(),
  ).toBe(1);
});

test("null needs nullable where the default is not null", async () => {
  const db = await open(strict);
  const { issues } = await fails(
    db.put(Dog.fromJSON({ id: 1, labels: null, payments: [{ amount: null }, null] })),
    "INVALID_VALUE",
  );
  expect(issues?.map(({ path }) => path)).toEqual(["labels", "payments[0].amount", "payments[1]"]);
  await db.put(Dog.fromJSON({ id: 1, nick: null, owner: null }));
  expect(await db.get(Dog.key(1))).toMatchObject({ nick: null, owner: null });
});

test("a plain object in place of an embedded instance may hold nothing that would be lost", async () => {
  const payments = [{ amount: 5, last4: "0042" }];
  await fails((await open(strict)).put(Dog.of({ id: 1, payments })), "INVALID_VALUE", "payments[0].last4");
});

test("a key with an id of the wrong type is refused wherever it is used", async () => {
  const db = await open(strict);
  const key = Key.of("Animal", "42");
  for (const use of [
    db.get(key),
    db.has(key.child("Toy", 1)),
    db.delete(key),
    db.put(new Entity(key)),
    db.query().ancestor(key).all(),
  ])
    await fails(use, "INVALID_KEY", "is a number");
  expect(await (await open({ models })).get(key)).toBeUndefined();
});

onEachEngine((engine) => {
  test("an update or a delete of one subkind does not touch another", async () => {
    const db = await engine.open(strict);
    await db.put(Cat.of({ id: 1, name: "Tom" }));
    await fails(db.update(Dog.of({ id: 1 })), "NOT_FOUND", "not a Dog");
    await fails(db.update(Animal.of({ id: 1 })), "NOT_FOUND", "but a Cat");
    await fails(
      db.transaction((tx) => tx.updateAll([Dog.of({ id: 1 })])),
      "NOT_FOUND",
    );
    await fails(
      db.modify(Dog.key(1), (dog) => (dog.name = "Rex"), { model: Dog }),
      "NOT_FOUND",
      "not a Dog",
    );
    await db.delete(Dog.of({ id: 1 }));
    expect(await db.modify(Cat.key(1), (cat) => (cat.name += "!"), { model: Cat })).toMatchObject({
      name: "Tom!",
    });
  });

  test("the version in a body must be the stored one, for that one write", async () => {
    const db = await engine.open(strict);
    const dog = await db.update(await db.put(Dog.of({ id: 1 })));
    await fails(db.update(dog.patchFromJSON({ name: "b", version: 1 })), "CONFLICT", "version 2");
    await fails(db.put(Dog.fromJSON({ id: 1, version: 1 })), "CONFLICT");
    await fails(
      db.modify(dog.key, (fresh) => fresh.patchFromJSON({ version: 0 })),
      "CONFLICT",
    );
    await db.update((await db.load(dog)).patchFromJSON({ name: "c", version: 2 }));
    expect(await db.update(dog)).toMatchObject({ name: "c", version: 4 });
  });

  test("in a view, a key is one value with the namespace and without", async () => {
    const acme = (await engine.open(strict)).namespace("acme");
    const spellings = (name: string) => [
      Key.of("Person", name),
      Key.of("Person", name, { namespace: "acme" }),
    ];
    const [[ada, placedAda], [bob]] = [spellings("ada"), spellings("bob")];
    await acme.putAll([Dog.of({ id: 1, owner: bob }), Dog.of({ id: 2, owner: placedAda })]);
    await fails(acme.put(Dog.of({ id: 3, owner: ada })), "UNIQUE_VIOLATION");
    for (const owner of spellings("bob")) expect((await acme.getBy(Dog, "owner", owner))?.id).toBe(1);
    expect((await acme.query(Animal).orderBy("owner").all()).map(({ id }) => id)).toEqual([2, 1]);
    expect(await acme.query(Animal).where("owner", "<", bob!).count()).toBe(1);
  });
});

test("a key that was stored with no namespace is still found under strictModels", async () => {
  const engine = memory();
  const owner = Key.of("Person", "ada");
  await (await open({ engine, models })).namespace("acme").put(Dog.of({ id: 1, owner }));
  expect((await (await open({ engine, ...strict })).namespace("acme").getBy(Dog, "owner", owner))?.id).toBe(
    1,
  );
});
