import { Entity, ExpiresAt, Id, Index, Key, Kind, Model, or, Property, Query, Subkind } from "ancestore";
import { expect, test } from "vitest";
import { onEachEngine, open } from "../support/engines.js";
import { BLOG, ids, Post, posts, refused } from "./posts.js";

@Kind()
class Animal extends Model {
  @Id() name!: string;
  @Property() age = 0;
}

@Subkind()
@Index("-age")
class Dog extends Animal {}

@Subkind()
class Puppy extends Dog {}

@Kind()
class Ticket extends Model {
  @Id() id!: number;
  @Property() price = 1;
  @ExpiresAt() until?: Date;
}

onEachEngine((engine) => {
  test("a query with no kind finds every kind under an ancestor, in key order", async () => {
    const db = await engine.open({ models: [Post] });
    const comment = new Entity(Post.key(1, BLOG).child("Comment", "c"));
    await db.putAll([new Entity(BLOG), ...posts(2, BLOG), comment, ...posts(1)]);
    const tree = db.query().ancestor(BLOG);

    const found = await tree.all();
    expect(ids(found)).toEqual(["main", 1, "c", 2]);
    expect(found.map((item) => item.constructor)).toEqual([Entity, Post, Entity, Post]);
    expect(await db.getAll(found.map(({ key }) => key as Key))).toEqual(found);
    expect(ids(await db.query().parent(BLOG).orderBy("key", "desc").all())).toEqual([2, 1]);
    const { cursor } = await tree.page({ limit: 2 });
    expect(ids((await tree.page({ cursor })).items)).toEqual(["c", 2]);
    expect(await tree.where("key", ">", comment.key).count()).toBe(1);
  });

  test("a subkind's query finds it and its own subkinds, through its own index", async () => {
    const db = await engine.open({ models: [Animal, Dog, Puppy], strict: true });
    await db.putAll([Animal.of({ name: "cat" }), Dog.of({ name: "rex", age: 5 }), Puppy.of({ name: "bit" })]);
    const dogs = await db.query(Dog).orderBy("age", "desc").all();
    expect(dogs.map((dog) => dog.constructor)).toEqual([Dog, Puppy]);
    expect([await db.query(Animal).count(), await db.query(Puppy).count()]).toEqual([3, 1]);
    await refused(db.query(Dog).orderBy("name").all(), "MISSING_INDEX", 'Add @Index("name") to Dog.');
  });

  test("select returns the key and the chosen properties, each as the type that was saved", async () => {
    const db = await engine.open({ models: [Post] });
    const at = new Date(-1234);
    await db.putAll([...posts(3), Post.of({ id: 4, at, place: { city: "Oslo", zip: "1" }, body: "text" })]);
    expect(await db.query(Post).where("id", "=", 4).select("id", "at", "place.city", "body").all()).toEqual([
      { key: Post.key(4), id: 4, at, place: { city: "Oslo" }, body: "text" },
    ]);
    const authors = await db.query(Query.from(Post).select("author").distinct()).all();
    expect(authors.map(({ author }) => author)).toEqual(["ada", "bob"]);
  });

  test("integers and fractions share one order, and so do dates around 1970", async () => {
    const db = await engine.open({ models: [Post] });
    const times = [1, -1, -86_400_001];
    await db.putAll([4.0, 1, 2.5].map((score, i) => Post.of({ id: i + 1, score, at: new Date(times[i]!) })));
    await db.putAll(await db.query(Post).all());
    expect(ids(await db.query(Post).where("score", ">", 2).all())).toEqual([3, 1]);
    expect(ids(await db.query(Post).orderBy("at").all())).toEqual([3, 2, 1]);
    await refused(
      db
        .query(Post)
        .orderBy("-at" as never)
        .all(),
      "INVALID_QUERY",
      'orderBy("at", "desc")',
    );
  });

  test("a sum counts every element of an array, equal ones too", async () => {
    const db = await engine.open();
    await db.put(new Entity(Key.of("Dice", 1), { rolls: [6, 6] }));
    expect([await db.query("Dice").sum("rolls"), await db.query("Dice").avg("rolls")]).toEqual([12, 6]);
  });

  test("max sees an entity that matched by a null in the same array", async () => {
    const db = await engine.open();
    await db.put(new Entity(Key.of("Dice", 1), { rolls: [null, 6] }));
    const query = db.query("Dice").where(or(["rolls", ">=", null], ["lost", "=", true]));
    expect([await query.count(), await query.max("rolls")]).toEqual([1, 6]);
  });

  test("an expired entity is missing from queries and aggregates before any sweep", async () => {
    let now = 0;
    const db = await engine.open({ models: [Ticket], clock: () => now });
    await db.putAll([Ticket.of({ id: 1, until: new Date(10) }), Ticket.of({ id: 2 })]);
    const tickets = db.query(Ticket);
    expect(await tickets.count()).toBe(2);
    now = 11;
    expect(ids(await tickets.orderBy("price").all())).toEqual([2]);
    expect([await tickets.count(), await tickets.sum("price")]).toEqual([1, 1]);
  });

  test("deleteAll deletes only the results, and deleteTree only the subtree", async () => {
    const db = await engine.open({ models: [Post] });
    await db.putAll([new Entity(BLOG), ...posts(600, BLOG), ...posts(2, Key.of("Blog", "main2"))]);
    const live = db.query(Post).ancestor(BLOG).where("status", "=", "live");
    expect(await live.orderBy("score", "desc").limit(2).deleteAll()).toBe(2);
    expect(await live.max("score")).toBe(596);
    expect(await live.deleteAll()).toBe(298);
    expect(await db.deleteTree(BLOG)).toBe(301);
    expect(ids(await db.query(Post).orderBy("score").all())).toEqual([1, 2]);
  });

  test("a loop reads one snapshot, whatever it writes", async () => {
    const db = await engine.open({ models: [Post] });
    await db.putAll(posts(50));
    const seen: number[] = [];
    for await (const post of db.query(Post).orderBy("score")) {
      seen.push(post.score);
      if (post.id === 1) await db.putAll(posts(60).map((other) => Object.assign(other, { score: 99 })));
    }
    expect(seen).toEqual(posts(50).map(({ score }) => score));
  });
});

test("a malformed query is refused with the cause", async () => {
  const db = await open({ models: [Post] });
  const typed = db.query(Post as unknown as string);
  const loose = db.query("Post");
  const cases = [
    [typed.where("scor", "=", 1), 'no property "scor"'],
    [typed.where("score", "=", "1"), "cannot be compared"],
    [typed.where("body", "=", ""), "index: false"],
    [typed.orderBy("body"), "index: false"],
    [typed.select("nothing"), 'no property "nothing"'],
    [loose.where("body", "=", ""), "not indexed"],
    [loose.where("score", "==" as "=", 1), "An operator is one of"],
    [loose.where("score", "=", undefined as never), "Compare with null"],
    [loose.where("score", "=", [1] as never), 'Use "in"'],
    [loose.where("score", "=", {} as never), "dotted path"],
    [loose.where("score", "=", new Date(NaN)), "cannot be compared"],
    [loose.where("score", "in", 1 as never), "takes an array"],
    [loose.where("score", "starts-with", 1 as never), "string or bytes"],
    [loose.where("key", "=", "1" as never), "takes a Key"],
    [loose.where(null as never), "A filter is"],
    [loose.orderBy("score", "down" as "desc"), "A direction"],
    [loose.limit(-1), "A limit"],
    [loose.offset(0.5), "An offset"],
    [loose.ancestor(undefined as never), "takes a Key"],
    [loose.parent(Key.of("Blog")), "complete key"],
    [loose.distinct(), "needs properties"],
    [db.query().where("score", "=", 1), "no kind"],
    [db.query(undefined as never), "A query is over"],
  ] as const;
  for (const [query, words] of cases) await refused(query.all(), "INVALID_QUERY", words);
  await refused(loose.page({ limit: 0 }), "INVALID_QUERY", "size of a page");
  await refused(loose.sum("key"), "INVALID_QUERY", "not the key");
  await refused(loose.where("score", "in", Array<number>(1001).fill(1)).all(), "LIMIT_EXCEEDED", "1,000");
});
