import { defineModel, Entity, Key, memory, Model } from "ancestore";
import { expect, test } from "vitest";
import { entityRow } from "../../../src/codec/row-keys.js";
import { LIMITS } from "../../../src/limits.js";
import { cli } from "../../cli/run-cli.js";
import { ada, bob, Issue, models, people, User } from "../../datastore/tracker.js";
import { fails } from "../../model/failures.js";
import { CODE, key, start } from "../../server/clients.js";
import { open, temporaryDirectory } from "../../support/engines.js";
import { tap } from "../upkeep/rows.js";

const issue = (id: number, values: Partial<Issue> = {}): Issue => Issue.of({ id, ...values } as object);

test("check reports a reference whose target was removed behind the store's back", async () => {
  const raw = tap({ engine: memory() });
  const db = await open({ engine: raw.engine, models });
  await db.putAll([...people(), issue(1, { author: ada, assignee: bob })]);
  await raw.write({ key: entityRow(ada), value: undefined });
  const { ok, problems } = await db.check();
  expect(ok).toBe(false);
  expect(problems.filter(({ type }) => type === "dangling-reference")).toMatchObject([
    { message: expect.stringContaining('"author" refers to /User:ada') },
  ]);
});

test("a cascade too large for one commit is refused, and deletes nothing", async () => {
  const Note = defineModel(class Note extends Model {}, {
    properties: { by: { references: () => User, onDelete: "cascade" } },
  });
  const db = await open({ models: [User, Note] });
  await db.putAll(people());
  for (let made = 0; made < LIMITS.entitiesPerWrite; made += 10_000)
    await db.putAll(Array.from({ length: 10_000 }, () => new Entity(Key.of("Note"), { by: ada })));
  await fails(db.delete(ada), "LIMIT_EXCEEDED", "100,000");
  expect([await db.has(ada), await db.query(Note).count()]).toEqual([true, LIMITS.entitiesPerWrite]);
});

test("the command line obeys the rules, with no models", async () => {
  const path = temporaryDirectory();
  const db = await open({ path, models });
  await db.putAll([...people(), issue(1, { author: ada, assignee: bob })]);
  const run = (command: string, ...args: string[]) => cli([command, "--db", path, ...args]);
  expect(await run("delete", "/User:ada")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("/Issue:1"),
  });
  expect(await run("put", "/Issue:2", '{"author":{"$key":"/User:eve"}}')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("does not exist"),
  });
  expect((await run("delete", "/User:bob")).code).toBe(0);
  expect(await db.query(Issue).all()).toMatchObject([{ author: ada, assignee: undefined }]);
});

test("the server obeys the rules", async () => {
  const { db, mutate } = await start({ models });
  await db.putAll([...people(), issue(1, { author: ada, assignee: bob })]);
  const by = (name: string): object => ({
    upsert: { key: key("Issue", "new"), properties: { author: { keyValue: key("User", name) } } },
  });
  for (const mutation of [{ delete: key("User", "ada") }, by("eve")])
    await expect(mutate(mutation)).rejects.toMatchObject({ code: CODE.precondition });
  await mutate(by("ada"), { delete: key("User", "bob") });
  expect(await db.get(Issue.key(1))).toMatchObject({ author: ada, assignee: undefined });
  expect(await db.query("Issue").count()).toBe(2);
});

test("the server's reset empties a database whose targets come before their referrers", async () => {
  const Vote = defineModel(class Vote extends Model {}, {
    properties: { by: { references: () => User, onDelete: "restrict" } },
  });
  const { db, server } = await start({ models: [User, Vote] });
  const users = Array.from({ length: 1500 }, (_, i) => User.of({ handle: `${i}` }));
  await db.putAll([...users, ...users.map((user) => new Entity(Key.of("Vote"), { by: user.key }))]);
  await server.reset();
  expect(await db.kinds()).toEqual([]);
  await fails(db.put(new Entity(Key.of("Vote"), { by: ada })), "MISSING_REFERENCE");
});
