import { setTimeout as sleep } from "node:timers/promises";
import { Entity, Key, memory, type Datastore } from "ancestore";
import { expect, test } from "vitest";
import { fails } from "../model/failures.js";
import { startChild } from "../support/child.js";
import { onEachEngine, open, temporaryDirectory } from "../support/engines.js";
import { collectWarnings } from "../support/warnings.js";
import { ada, bob, Issue, models, User } from "./tracker.js";

const recording = (log: string[], ...names: string[]) =>
  names.map((name) => ({
    name,
    run: async () => (log.push(`${name} begins`), await sleep(60), log.push(`${name} ends`)),
  }));

onEachEngine((engine) => {
  test("each migration runs once and in order, while the other opens wait", async () => {
    const [location, log] = [await engine.locate(), [] as string[]];
    await Promise.all(
      [1, 2, 3].map(() =>
        open({ ...location, migrations: recording(log, "a", "b") }).then(() => log.push("open")),
      ),
    );
    await open({ ...location, migrations: recording(log, "a", "b", "c") });
    expect(log).toEqual([
      "a begins",
      "a ends",
      "b begins",
      "b ends",
      "open",
      "open",
      "open",
      "c begins",
      "c ends",
    ]);
  });

  test("a migration cleans the data for the constraints that come with it", async () => {
    const location = await engine.locate();
    const old = [
      new Entity(ada, { email: "same" }),
      new Entity(bob, { email: "same" }),
      new Entity(Issue.key(1), { author: User.key("gone") }),
    ];
    await (await open(location)).putAll(old);
    collectWarnings();
    const run = async (db: Datastore) => {
      await db
        .query(User)
        .where("email", "=", "same")
        .modifyAll((user) => (user.email = user.handle));
      await db.migrate(Issue, (issue) => (issue.author = ada));
    };
    const db = await open({ ...location, models, strictModels: true, migrations: [{ name: "clean", run }] });
    expect((await db.getBy(User, "email", "bob"))?.key).toEqual(bob);
    await fails(db.delete(ada), "REFERENCED");
  });
});

test("one that throws fails the open, and runs again without those before it", async () => {
  const [engine, log] = [memory(), [] as string[]];
  const failing = { name: "b", run: () => Promise.reject(new RangeError("no")) };
  await expect(open({ engine, migrations: [...recording(log, "a"), failing] })).rejects.toThrow("no");
  const warnings = collectWarnings();
  await open({ engine, readOnly: true, migrations: recording(log, "a", "b") });
  expect(warnings).toEqual([expect.stringContaining('"b"')]);
  await open({ engine, migrations: recording(log, "a", "b") });
  expect(log).toEqual(["a begins", "a ends", "b begins", "b ends"]);
  await fails(open({ migrations: [failing, failing] }), "INVALID_ARGUMENT", "Two migrations");
});

test("one whose process has stopped is taken over, and that process writes no more when it resumes", async () => {
  const path = temporaryDirectory();
  const child = startChild(new URL("fixtures/migrator.ts", import.meta.url), [path]);
  await child.printed("begun");
  child.process.kill("SIGSTOP");
  const key = Key.of("Done", 1);
  const db = await open({
    path,
    migrations: [{ name: "a", run: (inner) => inner.put(new Entity(key, { by: "parent" })) }],
  });
  child.process.kill("SIGCONT");
  child.process.stdin!.end();
  expect([(await child.exited).code, child.output.stdout]).toEqual([0, "begun\nopen\n"]);
  expect(await db.get(key)).toMatchObject({ properties: { by: "parent" } });
});

test("a migration can seed a new database by a unique value", async () => {
  const run = (db: Datastore) => db.getOrCreate(User.of({ handle: "root", email: "a@b.c" }), { by: "email" });
  const db = await open({ models, migrations: [{ name: "seed", run }] });
  expect((await db.getBy(User, "email", "a@b.c"))?.handle).toBe("root");
});
