import { Entity, Id, Index, Kind, memory, Model, Property, Subkind } from "ancestore";
import { expect, test } from "vitest";
import { onEachEngine, open } from "../support/engines.js";
import { collectWarnings } from "../support/warnings.js";
import { fails } from "./failures.js";
import { storedAt } from "./stored.js";

abstract class Account extends Model {
  @Id(Number, { auto: true }) id!: number;
  @Property(String, { hidden: true, name: "pw" }) password?: string;
  @Property(String, { unique: true, readonly: true }) email?: string;
  @Property(String, { index: false }) bio?: string;
}

@Kind()
class User extends Account {
  @Id() declare id: number;
  @Property({ required: true }) override password = "secret";
  @Property({ readonly: false }) override email?: string = undefined;
  @Property() override bio?: string = undefined;
}

/** `User` as the first release read it, which forgot the base's options. */
@Kind("User")
class FormerUser extends Model {
  @Id({ auto: true }) id!: number;
  @Property({ required: true }) password = "secret";
  @Property() email?: string;
  @Property() bio?: string;
}

test("a field that is declared again keeps the options that it does not mention", async () => {
  const db = await open({ models: [User] });
  const user = await db.create(User.fromJSON({ email: "a@b" }));
  expect(user.toJSON()).toEqual({ key: user.key.urlsafe(), id: 1, email: "a@b" });
  expect(await storedAt(db, user.key)).toEqual({ pw: "secret", email: "a@b" });
  await fails(db.create(User.of({ email: "a@b" })), "UNIQUE_VIOLATION");
  await fails(
    db.create(User.of({ password: null as never, email: 5 as never })),
    "INVALID_VALUE",
    "required",
    "string",
  );
  await fails(db.query(User).where("bio", "=", "x").all(), "INVALID_QUERY", "index: false");
});

test("so does a subkind's, and an embedded subclass's", async () => {
  class Card {
    @Property(String, { hidden: true }) pin = "1234";
  }
  class GoldCard extends Card {
    @Property({ required: true }) override pin = "9999";
  }
  @Subkind()
  class Admin extends User {
    @Property({ index: true }) override password = "root";
    @Property(() => GoldCard) card = new GoldCard();
  }
  expect(Admin.of().toJSON()).toEqual({ card: {} });
});

test("an index over a field overrides the index: false that it would inherit", async () => {
  @Kind()
  @Index("email", "-bio")
  class Author extends Account {
    @Property() override bio?: string = undefined;
  }
  const db = await open({ models: [Author], strict: true });
  await db.put(Author.of({ email: "a", bio: "b" }));
  expect(await db.query(Author).where("email", "=", "a").orderBy("bio", "desc").all()).toHaveLength(1);
});

onEachEngine((engine) => {
  test("entities stored under the former reading open whole, and queries find them", async () => {
    const location = await engine.locate();
    const former = await open({ ...location, models: [FormerUser] });
    for (const db of [former, former.namespace("acme")])
      await db.putAll(
        ["one", "two"].map((password) => FormerUser.of({ password, email: "same", bio: "hi" })),
      );
    await former.close();

    const warnings = collectWarnings();
    const reader = await open({ ...location, models: [User], readOnly: true });
    expect((await reader.get(User.key(1)))?.password).toBe("one");
    const db = await open({ ...location, models: [User] });
    expect(warnings.filter((text) => text.includes("inherited unique"))).toHaveLength(1);
    for (const view of [db, db.namespace("acme")]) {
      const found = await view.query(User).where("password", "=", "two").where("bio", "=", "hi").all();
      expect(found).toMatchObject([{ password: "two", email: "same" }]);
      expect(await storedAt(db, found[0]!.key)).toEqual({ pw: "two", email: "same", bio: "hi" });
    }
    expect((await db.check()).ok).toBe(true);
  });
});

test("an inherited constraint is built once its duplicates are gone", async () => {
  const engine = memory();
  const former = await open({ engine, models: [FormerUser] });
  const [first] = await former.putAll([FormerUser.of({ email: "a" }), FormerUser.of({ email: "a" })]);
  collectWarnings();
  await (await open({ engine, models: [User] })).delete(first.key);
  await fails((await open({ engine, models: [User] })).put(User.of({ email: "a" })), "UNIQUE_VIOLATION");
});

test("a field that inherits a name and a constraint, or an embedded class, opens whole too", async () => {
  class Address {
    @Property(String, { name: "postcode" }) zip = "";
  }
  abstract class Base extends Model {
    @Property(String, { name: "stored", unique: true }) code?: string;
    @Property(() => Address) home?: Address;
  }
  @Kind()
  class Shop extends Base {
    @Property({ required: true }) override code?: string = undefined;
    @Property({ required: true }) override home?: Address = undefined;
  }
  const engine = memory();
  const stored = { code: "same", home: { zip: "12345" } };
  await (await open({ engine })).putAll([1, 2].map((id) => new Entity(Shop.key(id), stored)));
  const warnings = collectWarnings();
  expect(await (await open({ engine, models: [Shop], readOnly: true })).get(Shop.key(1))).toMatchObject(
    stored,
  );
  expect(warnings[0]).toContain("Queries miss them");
  const db = await open({ engine, models: [Shop] });
  expect(await db.query(Shop).where("home.zip", "=", "12345").where("code", "=", "same").all()).toMatchObject(
    [stored, stored],
  );
  await fails(db.getBy(Shop, "code", "same"), "INVALID_QUERY", "share a value");
});
