import { join } from "node:path";
import Database from "better-sqlite3";
import type { Contender } from "../contender.js";
import type { CommentData, PostData } from "../data.js";
import { SQLITE_SCHEMA } from "../sqlite-schema.js";
import { openTracker } from "../tracker/better-sqlite3.js";

export default {
  imports: [import.meta.resolve("better-sqlite3")],
  open(directory) {
    const db = new Database(join(directory, "data.sqlite")).exec(SQLITE_SCHEMA);
    const select = (rest: string): Database.Statement<unknown[], PostData> =>
      db.prepare(`SELECT * FROM posts WHERE ${rest}`);

    const insertRow = db.prepare("INSERT INTO posts VALUES (?, ?, ?, ?, ?, ?, ?)");
    const update = db.prepare(
      "UPDATE posts SET author = ?, status = ?, score = ?, title = ?, body = ?, createdAt = ? WHERE id = ?",
    );
    const setScore = db.prepare("UPDATE posts SET score = ? WHERE id = ?");
    const insertComment = db.prepare("INSERT INTO comments VALUES (?, ?, ?)");
    const get = select("id = ?");
    const getAll = select("id IN (SELECT value FROM json_each(?))");
    const top = select("status = ? ORDER BY score DESC, id DESC LIMIT 20");
    const matching = select("status = ? AND author = ? ORDER BY id");
    const commentsOf = db.prepare<[number], CommentData>(
      "SELECT id, text FROM comments WHERE post = ? ORDER BY id",
    );
    const count = db.prepare<[string], number>("SELECT count(*) FROM posts WHERE status = ?").pluck();
    const countByStatus = db.prepare<[], { status: string; total: number }>(
      "SELECT status, count(*) AS total FROM posts GROUP BY status ORDER BY status",
    );

    const insert = (p: PostData): unknown =>
      insertRow.run(p.id, p.author, p.status, p.score, p.title, p.body, p.createdAt);

    return {
      insert,
      insertAll: db.transaction((posts: PostData[]) => posts.forEach(insert)),
      updateAll: db.transaction((posts: PostData[]) => {
        for (const p of posts) update.run(p.author, p.status, p.score, p.title, p.body, p.createdAt, p.id);
      }),
      insertComments: db.transaction((comments: CommentData[]) => {
        for (const { post, id, text } of comments) insertComment.run(post, id, text);
      }),
      transfer: db.transaction((from: number, to: number) => {
        setScore.run(get.get(from)!.score - 1, from);
        setScore.run(get.get(to)!.score + 1, to);
      }),
      get: (id) => get.get(id),
      getAll: (ids) => getAll.all(JSON.stringify(ids)),
      top: (status) => top.all(status),
      matching: (status, author) => matching.all(status, author),
      commentsOf: (post) => commentsOf.all(post),
      count: (status) => count.get(status),
      countByStatus: () => countByStatus.all(),
      analyze: () => db.exec("ANALYZE"),
      close: () => db.close(),
    };
  },
  openTracker,
} satisfies Contender;
