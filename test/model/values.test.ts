import { Entity, GeoPoint, Id, Key, Kind, memory, Model, Property } from "ancestore";
import { expect, test } from "vitest";
import { open } from "../support/engines.js";
import { fails } from "./failures.js";
import { storedAt } from "./stored.js";

@Kind()
class Box extends Model {
  @Id() id = "box";
  @Property() value: unknown;
}

class Address {
  @Property({ type: String, name: "postcode" }) zip = "";
  @Property() lines: string[] = [];
  @Property() get label() {
    return [...this.lines, this.zip].join(", ");
  }
}

class Money {
  constructor(readonly cents: number) {}
}

class Tree {
  @Property({ type: () => [Tree] }) children: Tree[] = [];
}

@Kind()
class Person extends Model {
  @Id() id = "ada";
  @Property({ name: "n", required: true }) name = "Ada";
  @Property({ index: false }) notes?: string;
  @Property({ type: () => Address }) home?: Address;
  @Property({ type: () => Address }) former?: Address[];
  @Property({ type: Money }) balance?: Money;
  @Property({ type: Tree }) tree?: Tree;
  @Property({ type: [[Number]] }) grid?: number[][];
  scratch = "not stored";
  @Property() get initial() {
    return this.name?.[0];
  }
}

const models = [Box, Person];
const address = (zip: string, ...lines: string[]) => Object.assign(new Address(), { zip, lines });

const VALUES: [string, unknown][] = [
  ["null", null],
  ["booleans", [true, false]],
  ["numbers", [0, -0, 1, -1, 2.5, 2 ** 53, 5e-324, NaN, Infinity, -Infinity]],
  ["bigints", [0n, 1n, 2n ** 63n - 1n, -(2n ** 63n)]],
  ["strings", ["", "\0", "\ufeffé😀", "007"]],
  ["dates", [new Date(0), new Date(-1), new Date("1815-12-10T01:02:03.456Z"), new Date(8.64e15)]],
  ["bytes", [new Uint8Array(), new Uint8Array([0, 255]), Buffer.from("hi")]],
  ["keys", [Key.of("A", "a", "B", 2n ** 62n), Key.of("A", 1, { namespace: "acme" })]],
  ["points", new GeoPoint(-33.9, 151.2)],
  ["empty and nested arrays", [[], [[1], ["a", null]]]],
  ["objects", { empty: {}, "a.b": 1, constructor: 2, inner: { at: new Date(5), list: [{ n: 1n }] } }],
  ["a 100 kB string in an array in an object", { pages: ["x".repeat(100_000)] }],
];

test.each(VALUES)("a model and an Entity load %s as saved", async (_, value) => {
  const db = await open({ models });
  const [box, entity] = await db.putAll([
    Box.of({ value }),
    new Entity(Key.of("Loose", 1), { value: value as never }),
  ]);
  expect([(await db.get(box.key))?.value]).toStrictEqual([value]);
  expect((await db.get(entity.key))?.properties).toStrictEqual({ value });
});

test.each<[string, unknown, string]>([
  ["a function", () => 1, "value"],
  ["a symbol", Symbol(), "value"],
  ["a Map", new Map(), "value"],
  ["a Set within an object", { tags: new Set() }, "value.tags"],
  ["a Float64Array", new Float64Array(1), "value"],
  ["an invalid Date", new Date(NaN), "value"],
  ["a bigint beyond int64", 2n ** 63n, "value"],
  ["a lone surrogate", ["ok", "\ud800"], "value[1]"],
  ["undefined in an array", [1, undefined], "value[1]"],
  ["an incomplete key", Key.of("A"), "value"],
  ["an instance of an undeclared class", new Money(1), "value"],
])("%s is refused, naming the property", async (_, value, path) => {
  const db = await open({ models });
  await fails(db.put(Box.of({ value })), "INVALID_VALUE", `Box /Box:box: "${path}"`);
  await fails(db.put(new Entity(Key.of("Loose", 1), { value } as never)), "INVALID_VALUE", `"${path}"`);
});

test("a model held in a property is refused with the advice to store its key", async () => {
  const db = await open({ models });
  await fails(db.put(Box.of({ value: Person.of() })), "INVALID_VALUE", '"value"', "Store its key");
});

test.each([
  [String, "a", 1],
  [Number, 1, "1"],
  [BigInt, 1n, 1],
  [Boolean, false, 0],
  [Date, new Date(1), "2020-01-01"],
  [Uint8Array, new Uint8Array(1), [0]],
  [Key, Key.of("A", 1), "/A:1"],
  [GeoPoint, new GeoPoint(1, 2), { latitude: 1, longitude: 2 }],
  [Object, { a: 1 }, "a"],
  [Array, [1, "a"], 1],
])("type: %o takes its own values and null, and nothing else", async (type, good, bad) => {
  @Kind()
  class Typed extends Model {
    @Property({ type }) value: unknown;
  }
  const db = await open({ models: [Typed] });
  for (const value of [good, null])
    expect((await db.get((await db.put(Typed.of({ value }))).key))?.value).toStrictEqual(value);
  await fails(db.put(Typed.of({ value: bad })), "INVALID_VALUE", '"value" must be');
});

test("only declared fields are stored, under their stored names", async () => {
  const db = await open({ models });
  const { key } = await db.put(Person.of({ home: address("N1", "Upper St"), scratch: "changed" }));
  expect(await storedAt(db, key)).toStrictEqual({
    n: "Ada",
    initial: "A",
    home: { postcode: "N1", lines: ["Upper St"], label: "Upper St, N1" },
  });
  expect(await db.get(key)).toMatchObject({ name: "Ada", scratch: "not stored" });
});

test("a property with index: false is stored but cannot be filtered", async () => {
  const db = await open({ models });
  const { key } = await db.put(Person.of({ notes: "long" }));
  expect((await db.get(key))?.notes).toBe("long");
  await fails(() => db.query(Person).where("notes", "=", "long").all(), "INVALID_QUERY", "Person.notes");
});

test("a required property refuses undefined and null, but not an empty string", async () => {
  const db = await open({ models });
  for (const name of [undefined, null])
    await fails(db.put(Person.of({ name: name as never })), "INVALID_VALUE", '"name" is required');
  expect((await db.put(Person.of({ name: "" }))).name).toBe("");
});

test("embedded classes load as instances: alone, in arrays, and within themselves", async () => {
  const db = await open({ models });
  const person = Person.of({
    home: address("N1"),
    former: [address("E2", "a"), address("W3")],
    balance: new Money(5),
    tree: Object.assign(new Tree(), { children: [new Tree()] }),
    grid: [[1], [2, 3]],
  });
  expect(await db.get((await db.put(person)).key)).toStrictEqual(person);
});

test("a plain object serves for an embedded class, and a subclass does not", async () => {
  const db = await open({ models });
  const { key } = await db.put(Person.of({ balance: { cents: 5 } }));
  expect((await db.get(key))?.balance).toStrictEqual(new Money(5));
  class Abroad extends Address {}
  await fails(db.put(Person.of({ home: new Abroad() })), "INVALID_VALUE", '"home"', "Abroad");
});

test("one error lists every bad property by its path", async () => {
  const db = await open({ models });
  const person = Person.of({ former: [address("ok"), address(2134 as never)], grid: [[1, "2" as never]] });
  const error = await fails(db.put(person), "INVALID_VALUE", "Person /Person:ada");
  expect(error.issues).toEqual([
    { path: "former[1].zip", message: "must be a string, got the number 2134" },
    { path: "grid[0][1]", message: 'must be a number, got the string "2"' },
  ]);
});

test("a computed property is stored and indexed, and never loaded", async () => {
  const db = await open({ models });
  const { key } = await db.put(Person.of());
  expect(await db.query(Person).where("initial", "=", "A").keys()).toEqual([key]);
  await db.put(new Entity(key, { n: "Grace", initial: "stale" }));
  expect((await db.get(key))?.initial).toBe("G");
  expect((await db.load(Person.of())).initial).toBe("G");
});

test("undefined loads as undefined even over a default, and filters as null", async () => {
  @Kind()
  class Task extends Model {
    @Property() state: string | null | undefined = "new";
  }
  const db = await open({ models: [Task] });
  const task = Task.of();
  task.state = undefined;
  await db.putAll([task, Task.of({ state: null }), Task.of()]);
  const found = await db.query(Task).where("state", "=", null).all();
  expect(found.map(({ state }) => state)).toStrictEqual([undefined, null]);
});

test("a property that is newer than the stored entity keeps its default", async () => {
  const db = await open({ models });
  await db.put(new Entity(Person.key("ada")));
  expect((await db.get(Person.key("ada")))?.name).toBe("Ada");
});

test("undeclared properties survive a get or a load and then a save, at any depth", async () => {
  const db = await open({ models });
  const key = Person.key("ada");
  const old = { postcode: "N1", floor: 3n };
  await db.put(new Entity(key, { n: "Ada", legacy: [new Date(1)], home: old, former: [old] }));
  const got = (await db.get(key))!;
  expect(got).not.toHaveProperty("legacy");
  await db.put(Object.assign(got, { name: "Grace" }));
  await db.put(await db.load(Person.of()));
  expect(await storedAt(db, key)).toMatchObject({
    n: "Grace",
    legacy: [new Date(1)],
    home: old,
    former: [old],
  });
});

test("a write takes the values as they were when it was called", async () => {
  const db = await open({ models });
  const value = { list: [1], at: new Date(1), bytes: new Uint8Array([1]) };
  const written = db.put(Box.of({ value }));
  value.list.push(2);
  value.at.setTime(2);
  value.bytes[0] = 2;
  const loaded = await db.get((await written).key);
  expect(loaded?.value).toEqual({ list: [1], at: new Date(1), bytes: new Uint8Array([1]) });
});

test("a kind with no model loads as an Entity, which saves back what the model wrote", async () => {
  const engine = memory();
  const db = await open({ engine, models });
  const person = await db.put(Person.of({ home: address("N1") }));
  const bare = await open({ engine });
  const entity = await bare.get(Key.of<Entity>("Person", "ada"));
  expect(entity).toBeInstanceOf(Entity);
  await bare.put(entity!);
  expect(await db.get(person.key)).toStrictEqual(person);
});

test("an Entity refuses the property names that queries reserve", async () => {
  const db = await open();
  for (const name of ["", "__key__", "__proto__"])
    await fails(db.put(new Entity(Key.of("A", 1), { [name]: 1 })), "INVALID_VALUE", "not a name");
});
