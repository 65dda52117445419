import { defineModel, Id, Kind, memory, Model, Property, Subkind } from "ancestore";
import { expect, test } from "vitest";
import { open } from "../support/engines.js";
import { fails } from "./failures.js";
import { storedAt } from "./stored.js";

@Kind()
class Animal extends Model {
  @Id() name!: string;
  @Property() legs = 4;
}

@Subkind()
class Dog extends Animal {
  @Property() tricks: string[] = [];
}

@Subkind("pup")
class Puppy extends Dog {
  @Property() weeks = 8;
}

class Bird extends Animal {
  override legs = 2;
}
defineModel(Bird, { subkind: true });

const models = [Animal, Dog, Puppy, Bird];

test("a subkind is stored in its base's kind and loads as its own class", async () => {
  const db = await open({ models });
  const puppy = await db.put(Puppy.of({ name: "rex" }));
  expect(puppy.key).toEqual(Animal.key("rex"));
  expect(await db.get(Animal.key("rex"))).toStrictEqual(puppy);
  expect(await storedAt(db, puppy.key)).toEqual({ _class: ["Dog", "pup"], legs: 4, tricks: [], weeks: 8 });
});

test("a query finds a class and those below it", async () => {
  const db = await open({ models });
  const all = await db.putAll(models.map((model, i) => (model as typeof Animal).of({ name: `${i}` })));
  expect(await db.query(Animal).all()).toStrictEqual(all);
  expect(await db.query(Dog).all()).toStrictEqual([all[1], all[2]]);
  expect(await db.query(Bird).all()).toStrictEqual([all[3]]);
});

test("a program that lacks a subkind loads the nearest class, and saves without losing anything", async () => {
  const engine = memory();
  const db = await open({ engine, models });
  const { key } = await db.put(Puppy.of({ name: "rex", weeks: 9 }));
  const older = await open({ engine, models: [Dog] });
  const dog = (await older.get(key))!;
  expect(dog.constructor).toBe(Dog);
  await older.put(Object.assign(dog, { legs: 3 }));
  expect(await db.get(key)).toStrictEqual(Puppy.of({ name: "rex", weeks: 9, legs: 3 }));
});

test("load does not fill an instance from an entity of another subkind", async () => {
  const db = await open({ models });
  await db.put(Bird.of({ name: "polly" }));
  await fails(db.load(Dog.of({ name: "polly" })), "NOT_FOUND", "Dog");
  expect((await db.load(Animal.of({ name: "polly" }))).legs).toBe(2);
});

test("a subclass with its own @Kind inherits the fields but not the kind", async () => {
  @Kind()
  class Robot extends Dog {}
  const db = await open({ models: [Robot] });
  const { key } = await db.put(Robot.of({ name: "k9" }));
  expect(key.kind).toBe("Robot");
  expect(await storedAt(db, key)).toEqual({ legs: 4, tricks: [] });
});
