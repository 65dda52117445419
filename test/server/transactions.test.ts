import { expect, test, vi } from "vitest";
import { Key } from "../../src/index.js";
import { CODE, key, start } from "./clients.js";

const A = key("Thing", "a");

test("a client's transaction commits, and one that is rolled back leaves nothing", async () => {
  const { db, client } = await start();
  for (const [name, end] of [
    ["kept", "commit"],
    ["dropped", "rollback"],
  ] as const) {
    const transaction = client.transaction();
    await transaction.get(client.key(["Thing", name]));
    transaction.save({ key: client.key(["Thing", name]), data: {} });
    await transaction[end]();
  }
  expect(await db.query("Thing").keys()).toEqual([Key.of("Thing", "kept")]);
});

test("a transaction reads one moment, and is aborted if its query would now find more", async () => {
  const { call, mutate } = await start();
  const query = { kind: [{ name: "Thing" }] };
  const { transaction } = await call("runQuery", { query, readOptions: { newTransaction: {} } });
  await mutate({ upsert: { key: A } });
  expect((await call("lookup", { keys: [A], readOptions: { transaction } })).missing).toHaveLength(1);
  const mutations = [{ upsert: { key: key("Total", "all") } }];
  await expect(call("commit", { transaction, mutations })).rejects.toMatchObject({ code: CODE.aborted });
  await call("rollback", { transaction });
  await expect(call("commit", { transaction })).rejects.toMatchObject({ code: CODE.invalid });
});

test("a read-only transaction cannot write, and no transaction works in another database", async () => {
  const { call } = await start();
  const { transaction } = await call("beginTransaction", { transactionOptions: { readOnly: {} } });
  await expect(call("rollback", { transaction, databaseId: "other" })).rejects.toMatchObject({
    code: CODE.invalid,
  });
  await expect(call("commit", { transaction, mutations: [{ delete: A }] })).rejects.toThrow(/read-only/);
});

test("open transactions are limited, and one that expires frees its place", async () => {
  const { call } = await start(
    {},
    { maxTransactions: 1, transactionIdleTimeout: 3_600_000, transactionLifetime: 7_200_000 },
  );
  await call("lookup", { keys: [A] });
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  try {
    const { transaction } = await call("beginTransaction", {});
    await expect(call("beginTransaction", {})).rejects.toMatchObject({ code: CODE.exhausted });
    vi.advanceTimersByTime(3_600_000);
    await expect(call("commit", { transaction })).rejects.toThrow(/expired/);
    await call("rollback", await call("beginTransaction", {}));
  } finally {
    vi.useRealTimers();
  }
});
