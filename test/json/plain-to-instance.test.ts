import "reflect-metadata";
import { GeoPoint, Id, Key, Kind, Model, Property, Subkind } from "ancestore";
import { Exclude, Expose, plainToInstance, Type } from "class-transformer";
import { expect, test } from "vitest";
import { open } from "../support/engines.js";

@Kind()
class Tag extends Model {
  @Id({ type: String }) name!: string;
}

class Edit {
  @Property({ type: Date }) at = new Date(1);
}

@Kind({ parent: Tag })
class Post extends Model {
  @Id({ auto: true }) id!: number;
  @Property({ type: Date }) at = new Date(5);
  @Property({ type: [Key] }) links = [Tag.key("b")];
  @Property({ type: BigInt }) views = 3n;
  @Property({ type: Buffer }) icon = Buffer.of(1);
  @Property({ type: GeoPoint }) place = new GeoPoint(1, 2);
  @Property({ type: [Edit] }) edits = [new Edit()];

  @Property() get year(): number {
    return this.at.getUTCFullYear();
  }
}

@Subkind()
class Draft extends Post {}

@Kind()
class Visit extends Model {}

@Kind()
class Serial extends Model {
  @Id({ type: BigInt }) id!: bigint;
}

@Kind()
@Exclude()
class Closed extends Model {
  @Id({ auto: true }) id!: number;
  @Expose({ name: "ref" }) override get key(): Key<this> {
    return super.key;
  }
}

const jsonOf = (value: unknown): object => JSON.parse(JSON.stringify(value));
const parent = Tag.key("a");

test.each(["", "acme"])("a stored model comes back from its JSON, in the namespace %j", async (namespace) => {
  const db = (await open({ models: [Tag, Post, Draft, Visit, Serial, Closed] })).namespace(namespace);
  const entities: Model[] = [
    Tag.of({ name: "7" }),
    Post.of({ parent, at: new Date(9) }),
    Draft.of({ parent }),
    new Visit(),
    Visit.of({ parent }),
    Serial.of({ id: 2n ** 60n }),
    new Closed(),
  ];
  for (const entity of await db.putAll(entities)) {
    const copy = plainToInstance(entity.constructor as new () => Model, jsonOf(entity));
    expect(copy).toStrictEqual(await db.get(entity.key));
    expect((await db.update(copy)).key).toEqual(entity.key);
  }
});

test("a model that has no id yet comes back with none", () => {
  const copy = plainToInstance(Post, jsonOf(Post.of({ parent })));
  expect([copy, copy.hasKey]).toStrictEqual([Post.of({ parent }), false]);
});

test("models come back from an array and from within another class", () => {
  class Reply {
    @Type(() => Tag) tag = Tag.of({ name: "a" });
    @Type(() => Post) posts = [Post.of({ parent, id: 1 })];
    @Type(() => GeoPoint) place = new GeoPoint(3, 4);
  }
  expect(plainToInstance(Reply, jsonOf([new Reply()]))).toStrictEqual([new Reply()]);
});

test("a key that is malformed, of another kind or at odds with the id is ignored", () => {
  for (const key of ["junk", 7, Key.of("Visit", "b").urlsafe(), parent.urlsafe()])
    expect(plainToInstance(Tag, { key, hasKey: false, name: "b" }).key).toEqual(Tag.key("b"));
});

test("excludeExtraneousValues keeps out a key that is not exposed", () => {
  const json = { key: Visit.key(1).urlsafe() };
  expect(plainToInstance(Visit, json, { excludeExtraneousValues: true }).hasKey).toBe(false);
});
