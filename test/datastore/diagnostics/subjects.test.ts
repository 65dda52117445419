import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { Entity, Key, or, type Datastore, type OperationEvent } from "ancestore";
import { expect, onTestFinished, test } from "vitest";
import { open, Post } from "./models.js";

type Call = (db: Datastore) => Promise<unknown>;

/** The first to end, which is the innermost. */
async function eventOf(call: Call): Promise<OperationEvent> {
  const db = await open();
  const events: OperationEvent[] = [];
  const listener = (event: unknown) => events.push(event as OperationEvent);
  subscribe("ancestore:operation", listener);
  onTestFinished(() => void unsubscribe("ancestore:operation", listener));
  await call(db).catch(() => {});
  return events[0]!;
}

const [post, tag] = [Post.key("a"), Key.of("Tag", 1)];

test.for<[string, Call, string | undefined]>([
  ["a key", (db) => db.get(post), "Post"],
  ["an instance", (db) => db.put(Post.of({ slug: "a" })), "Post"],
  ["an Entity", (db) => db.put(new Entity(tag, {})), "Tag"],
  ["a batch of one kind", (db) => db.getAll([post, Post.key("b")]), "Post"],
  ["a batch of two kinds", (db) => db.getAll([post, tag]), undefined],
  ["two kinds with a hole between", (db) => db.getAll([post, undefined as never, tag]), undefined],
  ["a query by kind name", (db) => db.query("Tag").count(), "Tag"],
  ["a query of every kind", (db) => db.query().ancestor(post).all(), undefined],
  ["ids for a kind name", (db) => db.allocateIds("Tag", { size: 1 }), "Tag"],
  ["an id in place of a key", (db) => db.get("secret" as never), undefined],
  ["ids in place of keys", (db) => db.deleteAll(["secret" as never]), undefined],
  ["a class that is no model", (db) => db.query(Date as never).all(), undefined],
])("the kind for %s", async ([, call, kind]) => {
  expect((await eventOf(call)).kind).toBe(kind);
});

test.for<[string | undefined, Call]>([
  [undefined, (db) => db.get(post)],
  [
    "SELECT * FROM Post WHERE status = ? ORDER BY score DESC LIMIT ? OFFSET ?",
    (db) => db.query(Post).where("status", "=", "x").orderBy("score", "desc").limit(3).offset(1).all(),
  ],
  [
    "SELECT * FROM Post WHERE __key__ HAS ANCESTOR ? AND (score > ? OR author NOT IN ?)",
    (db) =>
      db
        .query(Post)
        .ancestor(post)
        .where(or(["score", ">", 1], ["author", "not-in", ["x", "y"]]))
        .count(),
  ],
  ["SELECT DISTINCT author FROM Post", (db) => db.query(Post).select("author").distinct().all()],
  ["SELECT * FROM Post WHERE author = ?", (db) => db.gql`SELECT * FROM Post WHERE author = 'x'`],
  [
    "SELECT * FROM Post WHERE ?",
    (db) =>
      db
        .query(Post)
        .where("author = 'x'" as never)
        .all(),
  ],
])("the query text is %s", async ([text, call]) => {
  expect((await eventOf(call)).query).toBe(text);
});

test("kind and query are not enumerable, so an event compares and prints as it always has", async () => {
  const event = await eventOf((db) => db.query(Post).all());
  expect(Object.keys(event)).toEqual(["operation", "duration", "namespace", "inTransaction"]);
});
