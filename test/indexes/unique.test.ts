import { Entity, Id, Key, Kind, Model, Property, Unique } from "ancestore";
import { expect, test } from "vitest";
import { refused } from "../query/posts.js";
import { startChild } from "../support/child.js";
import { onEachEngine, open, temporaryDirectory } from "../support/engines.js";
import { UNIQUE_EMAIL, user, userModel } from "./users.js";

const User = userModel(UNIQUE_EMAIL);

@Kind()
@Unique("row", "number")
class Seat extends Model {
  @Id() id!: number;
  @Property() row?: string;
  @Property() number?: number;
}

onEachEngine((engine) => {
  test("of 50 concurrent inserts of one unique value, exactly one wins", async () => {
    const db = await engine.open({ models: [User] });
    const results = await Promise.allSettled(
      Array.from({ length: 50 }, (_, i) => db.create(User.of({ id: i + 1, email: "a" }))),
    );
    const losers = results.filter((result) => result.status === "rejected");
    expect(losers).toMatchObject(Array(49).fill({ reason: { code: "UNIQUE_VIOLATION" } }));
    expect(await db.query(User).all()).toEqual([await db.getBy(User, "email", "a")]);
  });

  test("a value can pass from one entity to another within a commit", async () => {
    const db = await engine.open({ models: [User] });
    await db.putAll([user(1, { email: "a" }), user(2, { email: "b" })]);
    await db.putAll([user(1, { email: "b" }), user(2, { email: "a" })]);
    await db.transaction(async (tx) => {
      await tx.delete(User.key(2));
      await tx.create(user(3, { email: "a" }));
    });
    expect((await db.getBy(User, "email", "a"))?.id).toBe(3);
    await db.put(user(1, { email: "c" }));
    expect(await db.getBy(User, "email", "b")).toBeUndefined();
  });

  test("a batch with a duplicate writes nothing, and the error names both keys", async () => {
    const db = await engine.open({ models: [User] });
    const batch = [user(1, { email: "a" }), user(2), user(3, { email: "a" })];
    await refused(db.putAll(batch), "UNIQUE_VIOLATION", '/User:3: "email" must be unique, and /User:1');
    expect(await db.query(User).count()).toBe(0);
  });

  test("uniqueness ignores null, is per namespace, and tells long values apart", async () => {
    const db = await engine.open({ models: [User] });
    const long = "x".repeat(3000);
    const emails = [null, null, undefined, undefined, `${long}a`, `${long}b`];
    await db.putAll(emails.map((email, i) => User.of({ id: i + 1, email })));
    await db.namespace("other").put(User.of({ id: 9, email: `${long}b` }));
    expect((await db.getBy(User, "email", `${long}b`))?.id).toBe(6);
    expect((await db.namespace("other").getBy(User, "email", `${long}b`))?.id).toBe(9);
    await refused(db.getBy(User, "team", "a"), "INVALID_QUERY", "needs a unique property");
  });

  test("@Unique constrains the combination, unless part of it is unset", async () => {
    const db = await engine.open({ models: [Seat] });
    const seats = [["a", 1], ["a", 2], ["b", 1], ["c"], ["c"]] as const;
    await db.putAll(seats.map(([row, number], i) => Seat.of({ id: i + 1, row, number })));
    await refused(db.put(Seat.of({ id: 9, row: "a", number: 2 })), "UNIQUE_VIOLATION", "/Seat:2");
  });

  test("a composite over two 200-item arrays is refused before any write, by name", async () => {
    const db = await engine.open({ models: [userModel({ indexes: [["team", "rank"]] })] });
    const items = Array.from({ length: 200 }, (_, i) => i);
    const wide = new Entity(Key.of("User", 2), { team: items, rank: items });
    await refused(db.putAll([user(1), wide]), "LIMIT_EXCEEDED", "User(team, rank)");
    expect(await db.query("User").count()).toBe(0);
  });
});

test("processes that race for the same values win each of them once", async () => {
  const path = temporaryDirectory();
  const db = await open({ path, models: [User] });
  const script = new URL("other-process.ts", import.meta.url);
  const children = ["100", "200"].map((firstId) => startChild(script, ["claim", path, firstId]));
  await Promise.all(children.map((child) => child.printed("ready")));
  for (const child of children) child.process.stdin!.end();
  for (const child of children) expect(await child.exited, child.output.stderr).toMatchObject({ code: 0 });

  expect(children.reduce((won, { output }) => won + Number(output.stdout.split("\n")[1]), 0)).toBe(30);
  expect([await db.query(User).count(), await db.query(User).distinct("email").count()]).toEqual([30, 30]);
});
