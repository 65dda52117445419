/** Never run: types.test.ts compiles it. */
import { and, or, Query, type Datastore, type Entity, type Key } from "ancestore";
import { expectTypeOf } from "vitest";
import { Post } from "../query/posts.js";

declare const db: Datastore;
const posts = db.query(Post);

posts.where("score", ">", 1).where("labels", "=", "go").where("place.city", "starts-with", "O");
posts.where("at", "=", null).where("status", "in", ["live"]).where("key", ">", Post.key(1));
posts.where(or(["score", "=", 1], and(["author", "=", "ada"], ["at", "<", new Date()])));

// @ts-expect-error -- misspelt
posts.where("scor", "=", 1);
// @ts-expect-error -- misspelt within an embedded object
posts.where("place.town", "=", "Oslo");
// @ts-expect-error -- not a number
posts.where("score", "=", "1");
// @ts-expect-error -- an array is compared by its elements
posts.where("labels", "=", ["go"]);
// @ts-expect-error -- not a list
posts.where("status", "in", "live");
// @ts-expect-error -- a number has no prefix
posts.where("score", "starts-with", 1);
// @ts-expect-error -- no such operator
posts.where("score", "==", 1);
// @ts-expect-error -- not a key
posts.where("key", "=", 1);
// @ts-expect-error -- not a date, within nested groups
posts.where(or(["score", "=", 1], and(["at", "<", 5])));
// @ts-expect-error -- misspelt
posts.orderBy("scor");
// @ts-expect-error -- misspelt
Query.from(Post).select("scor");
// @ts-expect-error -- misspelt
void posts.sum("scor");

expectTypeOf(await posts.all()).toEqualTypeOf<Post[]>();
expectTypeOf(await posts.first()).toEqualTypeOf<Post | undefined>();
expectTypeOf(await posts.keys()).toEqualTypeOf<Key<Post>[]>();
expectTypeOf(await posts.sum("score")).toEqualTypeOf<number>();
expectTypeOf(await posts.max("at")).toEqualTypeOf<Date | undefined>();
expectTypeOf(await db.query("Any").where("a.b", "=", 1).all()).toEqualTypeOf<Entity[]>();

const { items } = await db.query(Query.from(Post).select("score", "place.city").limit(1)).page();
for (const row of items) {
  expectTypeOf(row.key).toEqualTypeOf<Key<Post>>();
  expectTypeOf(row.score).toEqualTypeOf<number>();
  expectTypeOf(row.place).toEqualTypeOf<{ city: string } | undefined>();
  expectTypeOf(row).not.toHaveProperty("author");
}

// @ts-expect-error -- text has no sum
void posts.sum("author");
// @ts-expect-error -- nor has a date an average
void posts.avg("at");
void db.query("Any").sum("a.b");
