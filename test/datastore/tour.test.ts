import { CreatedAt, Id, Index, Key, Kind, Model, or, Property, Query } from "ancestore";
import { expect, test } from "vitest";
import { onEachEngine } from "../support/engines.js";

@Kind("Tags")
class Tag extends Model {
  @Id() name!: string;
  @Property() owner!: string;

  static byOwner(owner: string) {
    return Query.from(Tag).where("owner", "=", owner);
  }
}

@Kind({ parent: Tag })
@Index("status", "-score")
class Post extends Model {
  @Id({ auto: true }) id!: number;
  @Property({ unique: true }) slug!: string;
  @Property() status = "draft";
  @Property() score = 0;
  @Property() labels: string[] = [];
  @Property({ index: false }) body?: string;
  @CreatedAt() createdAt!: Date;
}

onEachEngine((engine) => {
  test("a model is stored, fetched by its key string, queried, changed and deleted", async () => {
    const db = await engine.open({ models: [Tag, Post] });
    const tag = await db.create(Tag.of({ name: "golang", owner: "ada" }));
    const posts = await db.createAll(
      [1, 2, 3].map((score) =>
        Post.of({ parent: tag.key, slug: `post-${score}`, score, labels: ["go", `${score}`] }),
      ),
    );

    expect(await db.get(Key.fromUrlsafe(posts[0].key.urlsafe(), Post))).toEqual(posts[0]);
    expect(await db.query(Tag.byOwner("ada")).all()).toEqual([tag]);
    expect(await db.getBy(Post, "slug", "post-2")).toEqual(posts[1]);

    const best = db.query(Post).ancestor(tag.key).orderBy("score", "desc");
    const first = await best.page({ limit: 2 });
    expect(first).toMatchObject({ items: [posts[2], posts[1]], hasMore: true });
    expect(await best.page({ limit: 2, cursor: first.cursor })).toMatchObject({
      items: [posts[0]],
      hasMore: false,
    });
    expect(await db.query(Post).where("status", "=", "draft").orderBy("score", "desc").first()).toEqual(
      posts[2],
    );
    expect(
      await db
        .query(Post)
        .where(or(["labels", "=", "1"], ["score", "=", 3]))
        .count(),
    ).toBe(2);

    await Promise.all([1, 2, 3].map(() => db.modify(posts[0].key, (post) => (post.score += 10))));
    expect(await db.query(Post).sum("score")).toBe(36);
    expect(await db.deleteTree(tag.key)).toBe(4);
    expect(await db.query(Post).count()).toBe(0);
  });
});
