import { Id, Key, Kind, Model, Property, Subkind } from "ancestore";
import { factory, fixture, ref, seed } from "ancestore/testing";
import { expect, test } from "vitest";
import { failure, open } from "./models.js";

@Kind()
class User extends Model {
  @Id(String) handle!: string;
}

@Kind()
class Team extends Model {
  @Property(String) name = "unnamed";
}

@Subkind()
class Squad extends Team {}

class Review {
  @Property({ references: () => User, onDelete: "cascade", required: true }) by?: Key<User>;
}

@Kind()
class Issue extends Model {
  @Property({ references: () => User, onDelete: "restrict", required: true }) author!: Key<User>;
  @Property({ references: () => User, onDelete: "clear" }) watchers: Key<User>[] = [];
  @Property(() => [Review]) reviews: Review[] = [];
}

@Kind()
class Board extends Model {
  @Property({ references: () => Squad, onDelete: "cascade", required: true }) owner!: Key<Squad>;
  @Property([Key], { references: () => Team, required: true }) guests!: Key<Team>[];
  @Property({ references: () => Team }) sponsor?: Key<Team>;
}

@Kind()
class Country extends Model {
  @Id(String) code!: string;
}

@Kind()
class City extends Model {
  @Property({ references: () => Country, required: true }) country!: Key<Country>;
}

@Kind()
class Link extends Model {
  @Property({ references: () => Link, onDelete: "restrict", required: true }) next!: Key<Link>;
}

const start = () => open({ models: [User, Team, Squad, Issue, Board, Country, City, Link] });

test.each(["", "acme"])(
  "a factory in a reference's place makes a target that the rules hold to, in the namespace %j",
  async (namespace) => {
    const db = (await start()).namespace(namespace);
    const users = factory(User, (n) => ({ handle: `u${n}` }));
    const issues = factory(Issue, () => ({
      author: users,
      watchers: [users, users],
      reviews: [{ by: users }],
    }));
    const { key, author, watchers, reviews } = await issues.create(db);
    expect([author, ...watchers, reviews[0]!.by!]).toEqual(await db.query(User).keys());
    expect(author.namespace).toBe(namespace);

    await expect(db.delete(author)).rejects.toMatchObject(failure("REFERENCED"));
    await db.delete(watchers[0]!);
    expect((await db.get(key))?.watchers).toEqual([watchers[1]]);
    await db.delete(reviews[0]!.by!);
    expect(await db.has(key)).toBe(false);
  },
);

test("an unset required reference gets a target from the factory last defined for its model", async () => {
  const db = (await start()).namespace("acme");
  const issues = factory(Issue, () => ({ reviews: [{}, new Review()] }));
  factory(User, (n) => ({ handle: `old${n}` }));
  factory(User, (n) => ({ handle: `new${n}` }));
  const made = await db.transaction((tx) => issues.createAll(tx, 2));
  expect(made.map(({ author, reviews }) => [author.id, ...reviews.map(({ by }) => by?.id)])).toEqual([
    ["new1", "new2", "new3"],
    ["new4", "new5", "new6"],
  ]);
  await issues.create(db, { author: made[0]!.author, reviews: [] });
  expect(await db.query(User).count()).toBe(6);
});

test("with no factory, the target has its model's defaults, and an optional reference stays unset", async () => {
  const db = await start();
  const { owner, guests, sponsor } = await factory(Board, () => ({})).create(db);
  expect(await db.get(owner)).toBeInstanceOf(Squad);
  expect(await db.getAll(guests)).toMatchObject([{ name: "unnamed" }]);
  expect(sponsor).toBeUndefined();
});

test("a target that its defaults cannot make is an error that says what to do", async () => {
  await expect(factory(City, () => ({})).create(await start())).rejects.toMatchObject(
    failure("INVALID_ARGUMENT", /^City\.country is required.*Define a factory for Country/),
  );
});

test("a circle of required references is refused by a factory, and made by seed", async () => {
  const db = await start();
  await expect(factory(Link, () => ({})).create(db)).rejects.toMatchObject(
    failure("INVALID_ARGUMENT", /never ends/),
  );
  const { a, b } = await seed(db, {
    a: fixture(Link, { next: ref("b") }),
    b: fixture(Link, { next: ref("a") }),
  });
  expect([a.next, b.next, await db.query(Link).count()]).toEqual([b.key, a.key, 2]);
});

test.each(["before", "after"])("seed takes a referrer %s its targets", async (place) => {
  const db = (await start()).namespace("acme");
  const issue = fixture(Issue, { author: ref("ada"), watchers: [ref("bob")], reviews: [{ by: ref("bob") }] });
  const users = { ada: fixture(User, { handle: "ada" }), bob: fixture(User, { handle: "bob" }) };
  const made = await seed(db, place === "before" ? { issue, ...users } : { ...users, issue });
  expect(await db.get(made.issue.key)).toMatchObject({ author: made.ada.key, watchers: [made.bob.key] });
  await expect(db.delete(made.ada.key)).rejects.toMatchObject(failure("REFERENCED"));
});
