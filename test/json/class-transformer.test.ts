import { Datastore, Entity, Id, Key, Kind, memory, Model, Property, Subkind } from "ancestore";
import { Exclude, Expose, instanceToPlain, Transform } from "class-transformer";
import { expect, test } from "vitest";
import { fails } from "../model/failures.js";
import { badPaths } from "./models.js";

@Kind()
class Article extends Model {
  @Expose({ name: "head_line" }) @Property() title = "t";
  @Expose({ name: "memo", groups: ["staff"] }) @Property() notes = "n";
  @Exclude() @Property() internal = "i";
  @Exclude({ toPlainOnly: true }) @Property() code = "c";
  @Expose({ name: "pass" }) @Property({ hidden: true }) password = "p";
  @Transform(({ value }) => (value as Date).getTime(), { toPlainOnly: true })
  @Transform(({ value }) => new Date(value.valueOf()), { toClassOnly: true })
  @Property()
  at = new Date(5);
  @Expose() legacy?: string;
  @Expose() related?: Article;

  @Expose() get size(): bigint {
    return BigInt(this.title.length);
  }
}

const shown = { at: 5, head_line: "t", size: "1" };

test("@Expose, @Exclude, @Transform and groups shape the output, and hidden outranks @Expose", () => {
  const article = new Article();
  expect(article.toJSON()).toStrictEqual(shown);
  expect(instanceToPlain(article)).toStrictEqual(shown);
  expect(article.toJSON({ groups: ["staff"] })).toStrictEqual({ ...shown, memo: "n" });
  expect(instanceToPlain([article], { groups: ["staff"] })).toStrictEqual([{ ...shown, memo: "n" }]);
  expect(instanceToPlain(article, { excludeExtraneousValues: true })).toEqual({ head_line: "t", size: "1" });
});

test("the same decorators govern a body, in which @Expose does not open an undeclared field", async () => {
  const body = {
    head_line: "T",
    title: "x",
    memo: "N",
    notes: "x",
    internal: "x",
    code: "C",
    pass: "P",
    legacy: "x",
    at: 9,
  };
  const expected = { title: "T", code: "C", password: "P", at: new Date(9) };
  expect(Article.fromJSON(body)).toStrictEqual(Article.of(expected));
  expect(Article.fromJSON(body, { groups: ["staff"] }).notes).toBe("N");
  expect(new Article().patchFromJSON(body)).toStrictEqual(Article.of(expected));
  expect(new Article().patchFromJSON({ memo: "N" }, { groups: ["staff"] })).toStrictEqual(
    Article.of({ notes: "N" }),
  );
});

test("a fault is reported under the body's name, and so is a transform that throws", async () => {
  expect(await badPaths(() => Article.fromJSON({ head_line: 1, at: null }))).toEqual(["at", "head_line"]);
});

test("the decorators do not touch what is stored, and apply to undeclared stored properties and selected rows", async () => {
  await using db = await Datastore.open({ engine: memory(), models: [Article] });
  const { key } = await db.create(Article.of({ internal: "kept", at: new Date(7) }));
  expect(await db.get(key)).toMatchObject({ internal: "kept", at: new Date(7) });
  const row = await db.query(Article).select("title", "internal", "notes", "at").first();
  expect(JSON.parse(JSON.stringify(row))).toEqual({ key: key.urlsafe(), head_line: "t", at: 7 });

  await db.put(new Entity(key, { legacy: "old", other: "secret" }));
  expect((await db.get(key))?.toJSON()).toEqual({ key: key.urlsafe(), ...shown, legacy: "old" });
});

test("an exposed field may hold another entity, but not in a circle", async () => {
  const article = Article.of({ related: new Article() });
  expect(article.toJSON()).toEqual({ ...shown, related: shown });
  article.related!.related = article;
  await fails(() => article.toJSON(), "INVALID_VALUE", "contains itself");
  expect(instanceToPlain(article, { enableCircularCheck: true })).toEqual({ ...shown, related: shown });
});

test("@Exclude on a class leaves only what is exposed, in both directions and in its subkinds", () => {
  @Exclude()
  @Kind()
  class Closed extends Model {
    @Id() name = "a";
    @Expose() @Property() open = 1;
    @Property() shut = 1;
  }
  @Subkind()
  class Child extends Closed {
    @Property() more = 1;
    @Expose() override get key(): Key<this> {
      return super.key;
    }
  }
  expect(new Closed().toJSON()).toStrictEqual({ open: 1 });
  expect(instanceToPlain(new Child())).toStrictEqual({ key: Key.of("Closed", "a").urlsafe(), open: 1 });
  expect(Child.fromJSON({ name: "b", open: 2, shut: 2, more: 2 })).toStrictEqual(Child.of({ open: 2 }));
});
