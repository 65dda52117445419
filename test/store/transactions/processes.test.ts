import { setTimeout } from "node:timers/promises";
import { expect, test } from "vitest";
import { startChild } from "../../support/child.js";
import { open, temporaryDirectory } from "../../support/engines.js";
import { Account, NAMES } from "./models.js";

async function bank(balance: number) {
  const path = temporaryDirectory();
  const db = await open({ path, models: [Account] });
  await db.putAll(NAMES.map((name) => Account.of({ name, balance })));
  const start = async (count: number, job: string) => {
    const workers = Array.from({ length: count }, (_, seed) =>
      startChild(new URL("worker.ts", import.meta.url), [path, job, `${seed}`]),
    );
    await Promise.all(workers.map((worker) => worker.printed("ready")));
    for (const worker of workers) worker.process.stdin!.write("go\n");
    return async () => {
      for (const { exited, output } of workers) expect((await exited).code, output.stderr).toBe(0);
    };
  };
  return { db, start };
}

test("200 concurrent increments from four processes all succeed", async () => {
  const { db, start } = await bank(0);
  const finished = await start(4, "burst");
  await finished();
  expect((await db.get(Account.key("a")))?.balance).toBe(200);
});

test("transfers from four processes keep the total, and overdraw no account", async () => {
  const { db, start } = await bank(100);
  const finished = await start(4, "transfers");
  await finished();
  const balances = (await db.query(Account).all()).map(({ balance }) => balance);
  expect(balances.reduce((a, b) => a + b)).toBe(500);
  expect(Math.min(...balances)).toBeGreaterThanOrEqual(0);
  expect(balances).not.toEqual([100, 100, 100, 100, 100]);
});

test("a slow transaction gets its turn against processes that never stop writing its key", async () => {
  const { db, start } = await bank(0);
  const finished = await start(2, "stream");
  while ((await db.get(Account.key("a")))!.balance < 10) await setTimeout(5);
  await db.modify(Account.key("a"), async (account) => {
    await setTimeout(100);
    account.balance += 1_000_000;
  });
  await finished();
  expect((await db.get(Account.key("a")))?.balance).toBeGreaterThan(1_000_000);
});
