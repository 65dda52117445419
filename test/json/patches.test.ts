import { Datastore, Kind, memory, Model, Property, type Entity, type Key } from "ancestore";
import { expect, test } from "vitest";
import { badPaths, storedUser, team, User } from "./models.js";

test("a patch sets only what it mentions, and never the id", async () => {
  const { user } = await storedUser();
  expect(user.patchFromJSON({ name: "eve", parent: null, role: "admin", visits: "6", card: null })).toBe(
    user,
  );
  expect(user).toMatchObject({
    name: "ada",
    parent: team,
    role: "member",
    visits: 6n,
    card: null,
    password: "secret",
  });
});

test("sending an entity's JSON back changes nothing, even in a field with no type", async () => {
  const { user } = await storedUser();
  const { user: before } = await storedUser();
  for (const each of [user, before])
    each.extra = { at: new Date(5), list: [1n, team, NaN], raw: Buffer.from("a") };
  expect(user.patchFromJSON(JSON.parse(JSON.stringify(user)))).toStrictEqual(before);
});

test("a bad patch changes nothing, in embedded instances either", async () => {
  const { user } = await storedUser();
  const { user: before } = await storedUser();
  const body = {
    card: { label: "new" },
    cards: [{ label: "new" }],
    email: null,
    password: "new",
    visits: true,
  };
  expect(await badPaths(() => user.patchFromJSON(body))).toEqual(["email", "visits"]);
  expect(user).toStrictEqual(before);
});

test("a setter that throws undoes the patch", () => {
  @Kind()
  class Guarded extends Model {
    @Property() a = 1;
    @Property() get b(): number {
      return 1;
    }
    set b(_: number) {
      throw new RangeError("no");
    }
  }
  const guarded = new Guarded();
  expect(() => guarded.patchFromJSON({ a: 2, b: 2 })).toThrow(RangeError);
  expect(guarded.a).toBe(1);
});

test("an embedded instance keeps its readonly, hidden and undeclared parts through a patch and a write", async () => {
  const engine = memory();
  const { db, user } = await storedUser(engine);
  user.card!.note = "mine";
  user.patchFromJSON({ card: { label: "new", serial: 0 }, cards: [{ label: "first" }] });
  expect(user.card).toMatchObject({ label: "new", serial: 9, token: "secret-main", note: "mine" });
  await db.update(user);
  await using schemaless = await Datastore.open({ engine, models: [] });
  expect(((await schemaless.get(user.key as Key)) as Entity).properties).toMatchObject({
    card: { label: "new", serial: 9, t: "secret-main", old: "old-main" },
    cards: [{ label: "first", serial: 1, t: "secret-a", old: "old-a" }],
  });
});

test("an embedded instance needs its required fields only when it is new, and is not replaced by an array", async () => {
  const { user } = await storedUser();
  expect(user.patchFromJSON({ card: { token: "new" } }).card).toMatchObject({ label: "main", token: "new" });
  expect(await badPaths(() => new User().patchFromJSON({ card: {} }))).toEqual(["card.label"]);
  expect(await badPaths(() => user.patchFromJSON({ card: [] }))).toEqual(["card"]);
});

const [a, b, c] = ["a", "b", "c"].map((label, i) => ({ label, serial: i + 1 }));

test.each([
  ["edited in place", [a, { label: "x" }, c], ["a", "b", "c"]],
  ["reordered", [c, a, b], ["c", "a", "b"]],
  ["removed", [b, c], ["b", "c"]],
  ["inserted", [{ label: "x" }, a, b, c], [undefined, "a", "b", "c"]],
  ["edited after a removal", [b, { label: "x" }], ["b", "c"]],
  ["moved and edited", [{ ...c, label: "x" }, a], ["c", "a"]],
  ["repeated", [a, b, c, a], ["a", "b", "c", undefined]],
])("hidden fields follow their items when one is %s", async (_, cards, owners) => {
  const { user } = await storedUser();
  expect(user.patchFromJSON({ cards }).cards.map(({ token }) => token?.slice(-1))).toEqual(owners);
});
