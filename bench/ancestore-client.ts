import {
  Datastore,
  Id,
  Index,
  Kind,
  Model,
  Property,
  type BoundQuery,
  type DatastoreOptions,
} from "ancestore";
import type { Client } from "./contender.js";

/** The same indexes as in sqlite-schema.ts. */
@Kind()
@Index("status", "-score")
export class Post extends Model {
  @Id() id!: number;
  @Property() author!: string;
  @Property() status!: string;
  @Property() score!: number;
  @Property({ index: false }) title!: string;
  @Property({ index: false }) body!: string;
  @Property({ index: false }) createdAt!: number;
}

@Kind({ parent: Post })
export class Comment extends Model {
  @Id() id!: number;
  @Property({ index: false }) text!: string;
}

export function openDatastore(location: DatastoreOptions): Promise<Datastore> {
  return Datastore.open({ ...location, models: [Post, Comment] });
}

export function ranking(db: Datastore, status: string): BoundQuery<Post> {
  return db.query(Post).where("status", "=", status).orderBy("score", "desc");
}

/** The work in ancestore's terms, on whichever engine. */
export function ancestoreClient(db: Datastore): Client {
  return {
    insert: (post) => db.create(Post.of(post)),
    insertAll: (posts) => db.createAll(posts.map((post) => Post.of(post))),
    updateAll: (posts) => db.updateAll(posts.map((post) => Post.of(post))),
    insertComments: (comments) =>
      db.createAll(comments.map(({ post, id, text }) => Comment.of({ parent: Post.key(post), id, text }))),
    transfer: (from, to) =>
      db.transaction(async (tx) => {
        const [giver, taker] = await tx.getAll([Post.key(from), Post.key(to)]);
        giver!.score -= 1;
        taker!.score += 1;
        await tx.updateAll([giver!, taker!]);
      }),
    get: (id) => db.get(Post.key(id)),
    getAll: (ids) => db.getAll(ids.map((id) => Post.key(id))),
    top: (status) => ranking(db, status).limit(20).all(),
    matching: (status, author) =>
      db.query(Post).where("status", "=", status).where("author", "=", author).all(),
    commentsOf: (post) => db.query(Comment).ancestor(Post.key(post)).all(),
    count: (status) => db.query(Post).where("status", "=", status).count(),
    countByStatus: async () =>
      (await db.query(Post).groupBy("status").count()).map(({ group, value }) => ({
        status: group.status,
        total: value,
      })),
    close: () => db.close(),
  };
}
