import "reflect-metadata";
import { Column, Entity, PrimaryColumn, type DataSource, type SelectQueryBuilder } from "typeorm";
import type { Client } from "./contender.js";

@Entity("posts")
class Post {
  @PrimaryColumn("integer") id!: number;
  @Column("text") author!: string;
  @Column("text") status!: string;
  @Column("integer") score!: number;
  @Column("text") title!: string;
  @Column("text") body!: string;
  @Column("integer") createdAt!: number;
}

@Entity("comments")
class Comment {
  @PrimaryColumn("integer") post!: number;
  @PrimaryColumn("integer") id!: number;
  @Column("text") text!: string;
}

export const entities = [Post, Comment];

/** The work in TypeORM's terms, on whichever driver. It avoids save(), which reads before it writes. */
export function typeormClient(source: DataSource): Client {
  const posts = (): SelectQueryBuilder<Post> => source.createQueryBuilder(Post, "p");
  const withStatus = (status: string): SelectQueryBuilder<Post> =>
    posts().where("p.status = :status", { status });
  const insert = (target: typeof Post | typeof Comment, values: object | object[]): Promise<unknown> =>
    source.createQueryBuilder().insert().into(target).values(values).updateEntity(false).execute();

  return {
    insert: (post) => insert(Post, post),
    insertAll: (batch) => insert(Post, batch),
    // An upsert is TypeORM's only way to give many rows different values in one statement.
    updateAll: (batch) =>
      posts()
        .insert()
        .values(batch)
        .orUpdate(["author", "status", "score", "title", "body", "createdAt"], ["id"])
        .updateEntity(false)
        .execute(),
    insertComments: (comments) => insert(Comment, comments),
    transfer: (from, to) =>
      source.transaction(async (manager) => {
        const both = await manager
          .createQueryBuilder(Post, "p")
          .where("p.id IN (:from, :to)", { from, to })
          .getMany();
        for (const { id, score } of both)
          await manager.update(Post, id, { score: score + (id === to ? 1 : -1) });
      }),
    get: (id) => posts().where("p.id = :id", { id }).getOne(),
    getAll: (ids) => posts().where("p.id IN (:...ids)", { ids }).getMany(),
    top: (status) => withStatus(status).orderBy({ "p.score": "DESC", "p.id": "DESC" }).limit(20).getMany(),
    matching: (status, author) =>
      withStatus(status).andWhere("p.author = :author", { author }).orderBy("p.id").getMany(),
    commentsOf: (post) =>
      source.createQueryBuilder(Comment, "c").where("c.post = :post", { post }).orderBy("c.id").getMany(),
    count: (status) => withStatus(status).getCount(),
    countByStatus: () =>
      posts()
        .select("p.status", "status")
        .addSelect("COUNT(*)", "total")
        .groupBy("p.status")
        .orderBy("p.status")
        .getRawMany(),
    analyze: () => source.query("ANALYZE"),
    close: () => source.destroy(),
  };
}
