import { join } from "node:path";
import Database from "better-sqlite3";
import { and, count, desc, eq, sql, type SQL } from "drizzle-orm";
import { drizzle } from "drizzle-orm/better-sqlite3";
import { integer, sqliteTable, text } from "drizzle-orm/sqlite-core";
import type { Contender } from "../contender.js";
import { SQLITE_SCHEMA } from "../sqlite-schema.js";
import { openTracker } from "../tracker/drizzle.js";

const posts = sqliteTable("posts", {
  id: integer().primaryKey(),
  author: text().notNull(),
  status: text().notNull(),
  score: integer().notNull(),
  title: text().notNull(),
  body: text().notNull(),
  createdAt: integer().notNull(),
});

const comments = sqliteTable("comments", {
  post: integer().notNull(),
  id: integer().notNull(),
  text: text().notNull(),
});

const slot = (name: string): SQL => sql`${sql.placeholder(name)}`;
const FIELDS = {
  author: slot("author"),
  status: slot("status"),
  score: slot("score"),
  title: slot("title"),
  body: slot("body"),
  createdAt: slot("createdAt"),
};

export default {
  imports: ["drizzle-orm", "drizzle-orm/sqlite-core", "drizzle-orm/better-sqlite3"].map((name) =>
    import.meta.resolve(name),
  ),
  open(directory) {
    const sqlite = new Database(join(directory, "data.sqlite")).exec(SQLITE_SCHEMA);
    const db = drizzle(sqlite);
    const hasId = eq(posts.id, slot("id"));
    const hasStatus = eq(posts.status, slot("status"));

    const insert = db
      .insert(posts)
      .values({ id: slot("id"), ...FIELDS })
      .prepare();
    const update = db.update(posts).set(FIELDS).where(hasId).prepare();
    const setScore = db
      .update(posts)
      .set({ score: slot("score") })
      .where(hasId)
      .prepare();
    const insertComment = db
      .insert(comments)
      .values({ post: slot("post"), id: slot("id"), text: slot("text") })
      .prepare();
    const get = db.select().from(posts).where(hasId).prepare();
    const getAll = db
      .select()
      .from(posts)
      .where(sql`${posts.id} IN (SELECT value FROM json_each(${slot("ids")}))`)
      .prepare();
    const top = db
      .select()
      .from(posts)
      .where(hasStatus)
      .orderBy(desc(posts.score), desc(posts.id))
      .limit(20)
      .prepare();
    const matching = db
      .select()
      .from(posts)
      .where(and(hasStatus, eq(posts.author, slot("author"))))
      .orderBy(posts.id)
      .prepare();
    const commentsOf = db
      .select({ id: comments.id, text: comments.text })
      .from(comments)
      .where(eq(comments.post, slot("post")))
      .orderBy(comments.id)
      .prepare();
    const counted = db.select({ total: count() }).from(posts).where(hasStatus).prepare();
    const grouped = db
      .select({ status: posts.status, total: count() })
      .from(posts)
      .groupBy(posts.status)
      .orderBy(posts.status)
      .prepare();

    const runAll = (statement: Pick<typeof insert, "run">, rows: object[]): void =>
      db.transaction(() => rows.forEach((row) => statement.run(row as Record<string, unknown>)));

    return {
      insert: (post) => insert.run({ ...post }),
      insertAll: (batch) => runAll(insert, batch),
      updateAll: (batch) => runAll(update, batch),
      insertComments: (batch) => runAll(insertComment, batch),
      transfer: (from, to) =>
        db.transaction(() => {
          setScore.run({ id: from, score: get.get({ id: from })!.score - 1 });
          setScore.run({ id: to, score: get.get({ id: to })!.score + 1 });
        }),
      get: (id) => get.get({ id }),
      getAll: (ids) => getAll.all({ ids: JSON.stringify(ids) }),
      top: (status) => top.all({ status }),
      matching: (status, author) => matching.all({ status, author }),
      commentsOf: (post) => commentsOf.all({ post }),
      count: (status) => counted.get({ status })?.total,
      countByStatus: () => grouped.all(),
      analyze: () => sqlite.exec("ANALYZE"),
      close: () => sqlite.close(),
    };
  },
  openTracker,
} satisfies Contender;
