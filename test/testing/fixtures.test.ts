import { BeforeSave, Id, Key, Kind, Model, Property } from "ancestore";
import { factory, fixture, ref, seed, type Factory } from "ancestore/testing";
import { expect, expectTypeOf, test } from "vitest";
import { Account, Byline, failure, Note, open, Post } from "./models.js";

const blog = {
  note: fixture(Note, { parent: ref("hello"), about: ref("later") }),
  hello: fixture(Post, {
    parent: ref("ada"),
    readers: [ref("bob")],
    byline: { editor: ref("bob"), note: "" },
  }),
  later: fixture(Post, { parent: ref("bob") }),
  ada: fixture(Account, { name: "ada", friend: ref("bob") }),
  bob: fixture(Account, { name: "bob", friend: ref("ada") }),
};

test("fixtures refer to each other by name, in any order, at any depth and in circles", async () => {
  const db = await open();
  const { note, hello, later, ada, bob } = await seed(db, blog);
  expectTypeOf(hello).toEqualTypeOf<Post>();
  expect(note.key.toString()).toBe("/Account:ada/Post:1/Note:1");
  expect((await db.get(note.key))?.about).toEqual(later.key);
  expect(await db.get(hello.key)).toMatchObject({ id: 1, readers: [bob.key], byline: { editor: bob.key } });
  expect([ada.friend, bob.friend]).toEqual([bob.key, ada.key]);
});

test("fixtures go into the namespace of the handle, and into a transaction", async () => {
  const db = await open({ app: "shop" });
  const { hello, bob } = await db.namespace("acme").transaction((tx) => seed(tx, blog));
  expect([hello.key.namespace, hello.key.app, hello.readers]).toEqual(["acme", "shop", [bob.key]]);
  expect([await db.has(hello.key), await db.query(Post).count()]).toEqual([true, 0]);
});

test("changing a seeded entity leaves its fixture as it was", async () => {
  const byline = Object.assign(new Byline(), { note: "kept" });
  const set = {
    post: fixture(Post, { parent: Account.key("ada"), readers: [], byline, createdAt: new Date(5) }),
  };
  const { post } = await seed(await open(), set);
  post.readers.push(post.key);
  post.byline!.note = "changed";
  post.createdAt.setTime(6);
  const again = (await seed(await open(), set)).post;
  expect(again).toMatchObject({ readers: [], byline: { note: "kept" }, createdAt: new Date(5) });
  expect(again.byline).toBeInstanceOf(Byline);
});

test("an automatic id steps over those that are stored or that other fixtures chose", async () => {
  const db = await open();
  await db.create(Note.of({ id: 1 }));
  const notes = await seed(db, {
    auto: fixture(Note),
    byId: fixture(Note, { id: 2 }),
    byKey: fixture(Note, { key: Note.key(3) }),
  });
  expect(Object.values(notes).map(({ id }) => id)).toEqual([4, 2, 3]);
});

test("an id may come from a default or from a hook", async () => {
  let made = 0;
  @Kind()
  class Ticket extends Model {
    @Id() code = `t${++made}`;
    @Property() next?: Key;
  }
  @Kind()
  class Page extends Model {
    @Id() slug!: string;
    @BeforeSave() name() {
      this.slug ??= "home";
    }
  }
  const db = await open({ models: [Ticket, Page] });
  const { a, b, page } = await seed(db, {
    a: fixture(Ticket, { next: ref("b") }),
    b: fixture(Ticket),
    page: fixture(Page),
  });
  expect([a.next?.id, page.key.id]).toEqual([b.code, "home"]);
  await expect(seed(db, { a: fixture(Ticket, { next: ref("p") }), p: fixture(Page) })).rejects.toMatchObject(
    failure("MISSING_ID", /"p" has no id before it is saved/),
  );
});

test.each([
  [
    { a: fixture(Post, { parent: Account.key("x"), readers: [ref("bbo")] }), bob: blog.later },
    failure("INVALID_ARGUMENT", /"a": "readers\[0\]" refers to "bbo", which is not among a, bob/),
  ],
  [{ a: fixture(Note, { about: ref("toString") }) }, failure("INVALID_ARGUMENT", /refers to "toString"/)],
  [
    {
      leaf: fixture(Note, { parent: ref("a") }),
      a: fixture(Note, { parent: ref("b") }),
      b: fixture(Note, { parent: ref("a") }),
    },
    failure("INVALID_ARGUMENT", /cycle: "a" -> "b" -> "a"/),
  ],
  [{ note: fixture(Note), orphan: fixture(Post) }, failure("MISSING_PARENT", /^Fixture "orphan"/)],
  [{ nameless: fixture(Account) }, failure("MISSING_ID", /^Fixture "nameless"/)],
  [{ note: Note.of() }, failure("INVALID_ARGUMENT", /"note" must be made with fixture/)],
  [
    { note: fixture(Note), a: fixture(Account, { name: "x" }), b: fixture(Account, { name: "x" }) },
    failure("ALREADY_EXISTS"),
  ],
])("a faulty set of fixtures says what is wrong, and stores nothing: %#", async (set, expected) => {
  const db = await open();
  await expect(seed(db, set as never)).rejects.toMatchObject(expected);
  expect(await db.query(Note).count()).toBe(0);
});

const accounts = factory(Account, (n) => ({ name: `user${n}`, email: `user${n}@example.com` }));
const posts = factory(Post, (n) => ({ parent: accounts, score: n }));

test("a factory numbers its entities, and overrides win over its defaults", async () => {
  const db = await open();
  expect(await accounts.create(db, { email: "own" })).toMatchObject({ name: "user1", email: "own" });
  const more = await accounts.createAll(db, 2, (n) => ({ name: `n${n}` }));
  expect(more.map(({ name, email }) => `${name} ${email}`)).toEqual([
    "n2 user2@example.com",
    "n3 user3@example.com",
  ]);
  expect((await accounts.build(db)).name).toBe("user4");
  expect(await db.query(Account).count()).toBe(3);
});

test("a factory in a key's place creates that entity, unless it is overridden", async () => {
  const db = await open();
  const post = await posts.create(db, { readers: [accounts, accounts] });
  expect([post.parent, ...post.readers].map((key) => key?.id)).toEqual(["user1", "user2", "user3"]);
  await posts.create(db, { parent: post.parent });
  expect(await db.query(Account).count()).toBe(3);
});

test("a sequence belongs to its database: a fork continues it, and a reset restarts it", async () => {
  const db = await open();
  await accounts.create(db.namespace("acme"));
  const names = [];
  for (const each of [await db.fork(), await db.fork(), db, await open()])
    names.push((await accounts.create(each)).name);
  await db.reset();
  expect([...names, (await accounts.create(db)).name]).toEqual(["user2", "user2", "user2", "user1", "user1"]);
});

test("a factory refuses an endless chain and mistaken arguments", async () => {
  const db = await open();
  const notes: Factory<Note> = factory(Note, () => ({ about: notes }));
  await expect(notes.create(db)).rejects.toThrow(/never ends/);
  await expect(accounts.create({ name: "x" } as never)).rejects.toThrow(/takes a database first/);
  await expect(accounts.createAll(db, -1)).rejects.toThrow(/count must be/);
  await expect(factory(Note, (() => {}) as never).create(db)).rejects.toThrow(/plain object, got undefined/);
});

test("the types of fixtures and factories follow the model", () => {
  // @ts-expect-error There is no such field.
  fixture(Post, { titel: "x" });
  // @ts-expect-error A reference stands only for a key.
  fixture(Post, { status: ref("ada") });
  // @ts-expect-error The score is a number.
  factory(Post, () => ({ score: "1" }));
  // @ts-expect-error A reference means nothing outside a set of fixtures.
  const stray = factory(Post, () => ({ parent: ref("ada") }));
  return expect(open().then((db) => stray.create(db))).rejects.toThrow(
    /must be a Key, got an instance of Ref/,
  );
});

test("a seeded entity strictly equals the one that is loaded, with a parent or without", async () => {
  const db = await open();
  const { ada, note } = await seed(db, blog);
  expect(await db.getAll([ada.key, note.key])).toStrictEqual([ada, note]);
});
