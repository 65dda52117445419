import { defineModel, Entity, GeoPoint, Key, Kind, memory, Model, Property } from "ancestore";
import { Exclude, Expose, instanceToInstance, instanceToPlain, Type } from "class-transformer";
import { expect, test } from "vitest";
import { runChild } from "../support/child.js";
import { open } from "../support/engines.js";
import { Card, storedUser, team, User } from "./models.js";

const sent = (value: unknown): unknown => JSON.parse(JSON.stringify(value));

test("hidden and undeclared values stay out, in embedded classes too", async () => {
  const { user } = await storedUser();
  user.card!.note = "secret";
  expect(user.toJSON()).toStrictEqual({
    key: user.key.urlsafe(),
    parent: team.urlsafe(),
    name: "ada",
    email: "ada@example.com",
    domain: "example.com",
    role: "member",
    visits: "5",
    card: { label: "main", serial: 9 },
    cards: ["a", "b", "c"].map((label, i) => ({ label, serial: i + 1 })),
    createdAt: "1970-01-01T00:00:00.000Z",
    version: 1,
  });
});

test("a plain object in the place of an embedded instance hides the same fields", () => {
  const card = { label: "x", token: "secret", note: "secret" };
  const { card: one, cards } = User.of({ card, cards: [card] }).toJSON();
  expect([one, cards]).toEqual([{ label: "x" }, [{ label: "x" }]]);
});

test("instanceToPlain agrees with JSON.stringify on entities and on whatever holds them", async () => {
  const { db, user } = await storedUser();
  const entity = new Entity(team, { count: 1n });
  const page = await db.query(User).page();
  for (const value of [user, [user], { user, entity, next: team, deep: [{ user }] }, page, entity])
    expect(instanceToPlain(value)).toStrictEqual(sent(value));
});

test("instanceToPlain hides the fields of an embedded instance that is returned alone", () => {
  expect(instanceToPlain(Card.of({ label: "x", token: "secret" }))).toStrictEqual({ label: "x" });
});

test("class-transformer treats other values as it always did, and can copy an object that holds a key", () => {
  class Reply {
    @Exclude() internal = 1;
    when = new Date(0);
    place = new GeoPoint(1, 2);
    key: Key = team;
  }
  expect(instanceToPlain(new Reply())).toStrictEqual({
    when: new Date(0),
    place: { latitude: 1, longitude: 2 },
    key: team.urlsafe(),
  });
  expect(instanceToInstance(new Reply()).key).toBe(team);
});

test("a @Type on the member that holds an entity narrows it, and cannot reveal a hidden field", async () => {
  @Exclude()
  class Summary {
    @Expose() name!: string;
    @Expose() password!: string;
  }
  class Reply {
    @Type(() => Summary) author: unknown;
  }
  const reply = Object.assign(new Reply(), { author: (await storedUser()).user });
  expect(sent(instanceToPlain(reply))).toEqual({ author: { name: "ada" } });
});

test("instanceToPlain follows a model's own toJSON, even one that calls instanceToPlain", () => {
  @Kind()
  class Note extends Model {
    @Property() text = "hi";
    @Property() draft = "secret";
    override toJSON() {
      return { ...instanceToPlain(this), draft: "removed" };
    }
  }
  expect([instanceToPlain(new Note()), sent(new Note())]).toEqual(
    Array(2).fill({ text: "hi", draft: "removed" }),
  );
});

test("a selected row holds a hidden field for the program, and keeps it out of JSON", async () => {
  const { db, user } = await storedUser();
  const page = await db.query(User).select("visits", "password", "card", "cards.token", "cards.label").page();
  expect(page.items[0]).toMatchObject({ visits: 5n, password: "secret" });
  expect(Object.keys(page.items[0]!)).toEqual(["key", "visits", "password", "card", "cards"]);
  const row = {
    key: user.key.urlsafe(),
    visits: "5",
    card: { label: "main", serial: 9 },
    cards: [{ label: "a" }, { label: "b" }, { label: "c" }],
  };
  expect(sent(page)).toEqual({ items: [row], cursor: page.cursor, hasMore: false });
  expect(instanceToPlain(page)).toEqual(sent(page));
});

test("a field that a subkind hides stays out of a row selected through its base", async () => {
  class Note extends Model {
    declare text: string;
  }
  defineModel(Note, { properties: { text: {} } });
  class Diary extends Note {}
  defineModel(Diary, { subkind: true, properties: { text: { hidden: true } } });
  const db = await open({ engine: memory(), models: [Note, Diary] });
  const [note, diary] = await db.createAll([Note.of({ text: "open" }), Diary.of({ text: "secret" })]);
  expect(sent(await db.query(Note).select("text").all())).toEqual([
    { key: note.key.urlsafe(), text: "open" },
    { key: diary.key.urlsafe() },
  ]);
});

test("a selected row of a kind with no model writes its bigint as a string", async () => {
  const { db } = await storedUser();
  await db.put(new Entity(team, { size: 2n ** 62n }));
  const rows = await db.query("Team").select("size").all();
  expect(sent(rows)).toEqual([{ key: team.urlsafe(), size: "4611686018427387904" }]);
  expect(instanceToPlain(rows)).toEqual(sent(rows));
});

test("standard decorators and defineModel are safe under instanceToPlain before any toJSON", async () => {
  const printed = await runChild(new URL("fixtures/standard.ts", import.meta.url));
  const expected = { key: Key.of("Account", "ada").urlsafe(), name: "ada", login: { tries: "3" } };
  expect(JSON.parse(printed)).toEqual({ dialect: "standard", plain: [expected, expected] });
});
