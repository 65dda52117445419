import { Entity, Key } from "ancestore";
import { expect, test } from "vitest";
import { CODE, key, start } from "./clients.js";

const MiB = 1024 * 1024;
const inserts = (count: number) => Array.from({ length: count }, () => ({ insert: { key: key("Task") } }));
const tooLarge = { code: CODE.invalid, details: expect.stringContaining("4 MiB") };

test("a commit whose reply would pass 4 MiB is refused before anything is stored", async () => {
  const { db, mutate } = await start();
  await expect(mutate(...inserts(80_000))).rejects.toMatchObject(tooLarge);
  expect(await db.query("Task").count()).toBe(0);
  expect(await mutate(...inserts(55_000))).toHaveLength(55_000);
});

test("a few long keys count as much as many short ones, in a commit and in AllocateIds", async () => {
  const { db, call, mutate } = await start();
  const keys = Array(3000).fill({ path: [{ kind: "List", name: "n".repeat(1400) }, { kind: "Task" }] });
  const mutations = keys.map((key) => ({ upsert: { key } }));
  await expect(mutate(...mutations)).rejects.toMatchObject(tooLarge);
  const { transaction } = await call("beginTransaction", {});
  await expect(call("commit", { mode: "TRANSACTIONAL", transaction, mutations })).rejects.toMatchObject(
    tooLarge,
  );
  await expect(call("allocateIds", { keys })).rejects.toMatchObject(tooLarge);
  expect(await db.allocateIds("Task", { size: 1 })).toEqual({ first: 1, last: 1 });
});

test("an entity just under 4 MiB can be looked up, alone or among others", async () => {
  const { db, call, client } = await start();
  const names = Array.from({ length: 200 }, (_, i) => `other-${i}`);
  await db.put(new Entity(Key.of("Doc", "big"), { text: "x".repeat(4 * MiB - 300) }));
  await db.putAll(names.slice(100).map((name) => new Entity(Key.of("Doc", name), {})));
  expect((await call("lookup", { keys: [key("Doc", "big")] })).found).toHaveLength(1);

  for (const [others, stored] of [
    [names, 101],
    [names.slice(0, 100), 1],
  ] as const) {
    let keys = ["big", ...others].map((name) => key("Doc", name));
    let found = 0;
    while (keys.length > 0) {
      const reply = await call("lookup", { keys });
      found += reply.found.length;
      keys = reply.deferred;
    }
    expect(found).toBe(stored);
  }
  expect((await client.get(["big", ...names].map((name) => client.key(["Doc", name]))))[0]).toHaveLength(101);
});
