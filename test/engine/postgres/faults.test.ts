import { setTimeout } from "node:timers/promises";
import { inspect } from "node:util";
import type { DatastoreError } from "ancestore";
import { postgres } from "ancestore/postgres";
import { expect, onTestFinished, test } from "vitest";
import { freshTable, open } from "../../support/engines.js";
import { startPostgres } from "../../support/postgres.js";
import { Account } from "../../store/transactions/models.js";
import { User } from "./models.js";
import { startProxy } from "./proxy.js";
import { describeWithPostgres, sharedUrl, times } from "./server.js";

const key = Account.key("a");

async function behindProxy() {
  const proxy = await startProxy(sharedUrl());
  const db = await open({
    engine: postgres({ connectionString: proxy.url, table: freshTable() }),
    models: [Account],
  });
  await db.put(Account.of({ name: "a" }));
  proxy.commits = 0;
  return { proxy, db };
}

describeWithPostgres("faults of PostgreSQL", () => {
  test("a crash of the server under load loses nothing acknowledged, and the handle recovers", async () => {
    const server = await startPostgres({ fsync: "on" });
    onTestFinished(server.stop);
    const db = await open({ engine: postgres({ connectionString: server.url }), models: [User] });
    const acknowledged: number[] = [];
    const refused: number[] = [];
    const errors: DatastoreError[] = [];
    let [running, last] = [true, 0];
    const load = times(6, async (worker) => {
      while (running) {
        const id = ++last;
        const user = User.of({ id, email: `${id}` });
        try {
          await (worker % 2 ? db.create(user) : db.transaction((tx) => tx.create(user)));
          acknowledged.push(id);
        } catch (error) {
          errors.push(error as DatastoreError);
          if (errors.at(-1)!.code !== "OUTCOME_UNKNOWN") refused.push(id);
          await setTimeout(20);
        }
      }
    });
    const progress = async (goal = acknowledged.length + 50) => {
      while (acknowledged.length < goal) await setTimeout(5);
    };
    await progress();
    await server.restart();
    await progress();
    running = false;
    await load;

    const stored = new Set((await db.query(User).all()).map(({ id }) => id));
    expect(acknowledged.filter((id) => !stored.has(id))).toEqual([]);
    expect(refused).not.toEqual([]);
    expect(refused.filter((id) => stored.has(id))).toEqual([]);
    expect(errors.filter(({ code }) => !["ENGINE_FAILURE", "OUTCOME_UNKNOWN"].includes(code))).toEqual([]);
    expect(inspect(errors, { depth: null, maxArrayLength: null })).not.toContain(
      new URL(server.url).password,
    );
    expect((await db.check()).ok).toBe(true);
  });

  test.each([
    ["request", 0],
    ["answer", 1],
  ] as const)("a COMMIT whose %s is lost is OUTCOME_UNKNOWN, and is not retried", async (lose, balance) => {
    const { proxy, db } = await behindProxy();
    let runs = 0;
    proxy.cutAt("COMMIT\0", lose);
    await expect(db.modify(key, (account) => (runs++, account.balance++))).rejects.toMatchObject({
      code: "OUTCOME_UNKNOWN",
    });
    expect([runs, proxy.commits]).toEqual([1, 1]);
    expect((await db.get(key))?.balance).toBe(balance);
    expect((await db.modify(key, (account) => account.balance++)).balance).toBe(balance + 1);
  });

  test("a write whose connection breaks before COMMIT is stored once, on another", async () => {
    const { proxy, db } = await behindProxy();
    proxy.cutAt("SERIALIZABLE", "answer");
    await db.put(Account.of({ name: "a", balance: 5 }));
    expect([proxy.commits, (await db.get(key))?.balance]).toEqual([1, 5]);
  });

  test("a transaction whose snapshot breaks fails, and stores nothing", async () => {
    const { proxy, db } = await behindProxy();
    const work = db.transaction(async (tx) => {
      await tx.put(Account.of({ name: "a", balance: 5 }));
      proxy.cutAt("ancestore_", "request");
      await tx.query(Account).all();
    });
    await expect(work).rejects.toMatchObject({ code: "ENGINE_FAILURE" });
    expect(await db.query(Account).sum("balance")).toBe(0);
  });
});
