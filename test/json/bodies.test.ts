import { Id, Key, Kind, Model, Property } from "ancestore";
import { expect, expectTypeOf, test } from "vitest";
import { z } from "zod";
import { fails } from "../model/failures.js";
import { badPaths, Card, team, User } from "./models.js";

const email = "ada@example.com";
const nest = (levels: number): unknown => Array.from({ length: levels }).reduce((inner) => [inner], 1);

@Kind({ parent: "Team" })
class Post extends Model {
  @Id({ auto: true }) id!: number;
}

test("a body builds embedded classes, and may set a hidden field and a name", () => {
  const user = User.fromJSON({ name: "ada", email, password: "p", cards: [{ label: "a", token: "t" }] });
  expectTypeOf(user).toEqualTypeOf<User>();
  const cards = [Card.of({ label: "a", token: "t" })];
  expect(user).toStrictEqual(User.of({ name: "ada", email, password: "p", cards }));
});

test("what a body may not set is ignored at any depth", () => {
  const poison = '"__proto__": { "polluted": true }';
  const user = User.fromJSON(
    JSON.parse(`{
      ${poison}, "constructor": 1, "toJSON": 1, "email": "${email}", "e": "other", "session": "x", "unknown": 1,
      "key": "${User.key("eve").urlsafe()}", "parent": "${team.urlsafe()}",
      "role": "admin", "domain": "x", "version": 9, "createdAt": "not even a date",
      "card": { ${poison}, "label": "a", "serial": 1, "note": "x" }, "extra": [{ ${poison}, "kept": 1 }]
    }`),
  );
  expect(user).toStrictEqual(User.of({ email, card: Card.of({ label: "a" }), extra: [{ kept: 1 }] }));
  expect(user.hasKey).toBe(false);
  expect((user.extra as object[])[0]).not.toHaveProperty("polluted");
});

test("one error lists every bad field with its path", async () => {
  const body = {
    name: 5,
    visits: "many",
    card: [[]],
    cards: [{ label: "a" }, {}, { label: 1 }, 7],
    extra: "\ud800",
  };
  expect((await badPaths(() => User.fromJSON(body))).sort()).toEqual([
    "card[0]",
    "cards[1].label",
    "cards[2].label",
    "cards[3]",
    "email",
    "extra",
    "name",
    "visits",
  ]);
  await fails(() => User.fromJSON({ email: null }), "INVALID_VALUE", 'User: "email" is required.');
});

test("an automatic id is never taken from a body, and the options choose the id and the parent", async () => {
  @Kind()
  class Bare extends Model {}
  expect(Post.fromJSON({ id: 7 }, { parent: team })).toStrictEqual(Post.of({ parent: team }));
  expect(Post.fromJSON({ id: 7 }, { parent: team, id: 8 }).key).toEqual(team.child("Post", 8));
  expect(User.fromJSON({ name: "eve", email }, { id: "ada" }).name).toBe("ada");
  expect(Bare.fromJSON({}, { id: 3 }).key).toEqual(Key.of("Bare", 3));
  await fails(() => Post.fromJSON({}, { parent: Key.of("Other", 1) }), "MISSING_PARENT");
});

test.each([[""], [null], [0], [1.5], [true], [{}], [["a"]], ["x".repeat(2000)]])(
  "an id that no key can hold is a bad field (%#)",
  async (id) => {
    @Kind()
    class Loose extends Model {
      @Id() id!: string;
    }
    expect(await badPaths(() => Loose.fromJSON({ id }))).toEqual(["id"]);
  },
);

test("a bigint id is read from its decimal string", () => {
  @Kind()
  class Big extends Model {
    @Id({ type: BigInt }) id!: bigint;
  }
  expect(Big.fromJSON(Big.of({ id: 2n ** 60n }).toJSON()).id).toBe(2n ** 60n);
});

test("a field with no declared type takes that of its default", async () => {
  @Kind()
  class Defaults extends Model {
    @Property() count = 0;
    @Property() days = [new Date(0)];
    @Property() either: string | null = null;
    @Property() list: string[] = [];
    @Property({ schema: z.union([z.string(), z.number()]) }) union: string | number = 0;
  }
  expect(Defaults.fromJSON({ days: ["2030-01-01"], either: 1, union: "a" })).toMatchObject({
    days: [new Date("2030-01-01")],
    either: 1,
    union: "a",
  });
  const bad = { count: "1", days: [1], list: "a" };
  expect(await badPaths(() => Defaults.fromJSON(bad))).toEqual(["count", "days[0]", "list"]);
});

test("synchronous schemas check typed values, and their output and asynchronous schemas wait for the write", async () => {
  @Kind()
  class Checked extends Model {
    @Property({ schema: z.object({ tags: z.array(z.string()) }) }) meta?: object;
    @Property({ schema: z.string().refine(async () => false) }) slow?: string;
    @Property({ schema: z.string().transform((text) => `${text}!`) }) text?: string;
    @Property({ type: Date, schema: z.date().min(new Date(0)) }) when?: Date;
  }
  expect(Checked.fromJSON({ slow: "a", text: "a", when: "2030-01-01" })).toMatchObject({
    slow: "a",
    text: "a",
  });
  const bad = { meta: { tags: ["a", 1] }, when: "1960-01-01" };
  expect(await badPaths(() => Checked.fromJSON(bad))).toEqual(["meta.tags[1]", "when"]);
});

test("a class that declares nothing takes any field but its methods, and a shared default is not changed", () => {
  class Size {
    width = 1;
    area() {
      return this.width ** 2;
    }
  }
  const shared = new Size();
  @Kind()
  class Box extends Model {
    @Property({ type: Size }) size = shared;
  }
  const box = Box.fromJSON({ size: { width: 3, area: 0, constructor: 0 } });
  expect([box.size.area(), shared.area(), box.toJSON()]).toEqual([9, 1, { size: { width: 3 } }]);
});

test.each([[null], [undefined], ["{}"], [5], [[]], [new Map()]])("the body %j is refused", async (body) => {
  await fails(() => User.fromJSON(body), "INVALID_VALUE", "The body must be an object");
  await fails(() => new User().patchFromJSON(body), "INVALID_VALUE", "The body must be an object");
});

test("a body may nest as deep as an entity, and no deeper", async () => {
  expect(User.fromJSON({ email, extra: nest(20) }).extra).toEqual(nest(20));
  for (const levels of [21, 100_000])
    await fails(
      () => User.fromJSON({ email, extra: nest(levels) }),
      "INVALID_VALUE",
      '"extra" is nested too deep',
    );
});

test("a mistaken option is refused", async () => {
  await fails(() => User.fromJSON({}, { group: [] } as never), "INVALID_ARGUMENT", '"group"');
  await fails(() => new User().toJSON({ groups: "admin" } as never), "INVALID_ARGUMENT", "array of strings");
});
