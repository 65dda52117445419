import { CacheId, ExpiresAt, Id, Key, Kind, memory, Model, Property, Subkind } from "ancestore";
import { expect, test } from "vitest";
import { open } from "../support/engines.js";

@Kind()
class Card extends Model {
  @Id({ auto: true }) id!: number;
  @CacheId() owner?: string;
  @Property() holder?: Key;
  @Property() points = 0;
}

test("a load by cache id looks under the instance's parent, in that parent's namespace", async () => {
  const db = await open({ models: [Card] });
  const [abroad, home] = [Key.of("Bank", 1, { namespace: "a" }), Key.of("Bank", 2)];
  const cards = await db.putAll([abroad, home].map((parent) => Card.of({ parent, owner: "ada" })));
  expect(await db.loadAll([abroad, home].map((parent) => Card.of({ parent, owner: "ada" })))).toEqual(cards);
  await expect(db.load(Card.of({ parent: Key.of("Bank", 3), owner: "ada" }))).rejects.toMatchObject({
    code: "NOT_FOUND",
  });
});

test("in a view, a filter finds a key that was stored with the namespace or without it", async () => {
  const db = (await open({ models: [Card] })).namespace("a");
  const [bare, placed, foreign] = ["", "a", "b"].map((namespace) => Key.of("User", "ada", { namespace }));
  await db.putAll([bare, placed, foreign].map((holder) => Card.of({ holder })));
  const ids = async (operator: "=" | "!=" | "in" | "not-in", value: Key | Key[]) =>
    (await db.query(Card).where("holder", operator, value).keys()).map(({ id }) => id);
  for (const key of [bare, placed]) {
    expect([await ids("=", key), await ids("in", [key])]).toEqual([
      [1, 2],
      [1, 2],
    ]);
    expect([await ids("!=", key), await ids("not-in", [key])]).toEqual([[3], [3]]);
  }
  expect(await ids("=", foreign)).toEqual([3]);
});

test("close waits for a migration, which may return replacements", async () => {
  const engine = memory();
  const db = await open({ engine, models: [Card] });
  await db.putAll(Array.from({ length: 450 }, () => Card.of()));
  const migration = db.migrate(Card, ({ id }) => Card.of({ id, points: 2 }));
  await db.close();
  expect(await migration).toBe(450);
  expect(await (await open({ engine, models: [Card] })).query(Card).sum("points")).toBe(900);
});

test("a subkind cannot expire by a name that its sibling uses for an ordinary date", async () => {
  @Kind()
  class Animal extends Model {}
  @Subkind()
  class Dog extends Animal {
    @ExpiresAt() until?: Date;
  }
  @Subkind()
  class Cat extends Animal {
    @Property() until?: Date;
  }
  await expect(open({ models: [Dog, Cat] })).rejects.toMatchObject({
    code: "INVALID_MODEL",
    message: expect.stringContaining("Cat.until"),
  });
});
