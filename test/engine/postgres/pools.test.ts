import { setTimeout as sleep } from "node:timers/promises";
import { postgres } from "ancestore/postgres";
import pg from "pg";
import { expect, onTestFinished, test, vi } from "vitest";
import { fails } from "../../model/failures.js";
import { Account } from "../../store/transactions/models.js";
import { freshTable, open } from "../../support/engines.js";
import { startProxy } from "./proxy.js";
import { describeWithPostgres, ownPool, sharedUrl, times } from "./server.js";

const models = [Account];
const key = Account.key("a");
const account = (name: unknown, balance = 0) => Account.of({ name: `${name}`, balance });

describeWithPostgres("the pools that PostgreSQL is reached through", () => {
  test.each(["connect", "onConnect"])(
    "a search path that the hook %s sets holds for extra connections",
    async (hook) => {
      const [admin, schema, table] = [ownPool(), freshTable(), freshTable()];
      await admin.query(`CREATE SCHEMA ${schema}`);
      await (await open({ engine: postgres({ pool: admin, table }), models })).put(account("other tenant"));
      let hooked = 0;
      const setPath = (client: pg.ClientBase) => (hooked++, client.query(`SET search_path = ${schema}`));
      const pool = ownPool({ max: 1, ...(hook === "onConnect" && { onConnect: setPath }) });
      if (hook === "connect") pool.on("connect", setPath);
      const db = await open({ engine: postgres({ pool, table }), models });
      await db.put(account("a"));
      expect(await db.query(Account).keys()).toEqual([key]);
      expect(hooked).toBeGreaterThan(1);
      await pool.query("SET search_path = public");
      expect(await db.has(key)).toBe(true);
    },
  );

  test("more writes than a pool's connectionTimeoutMillis would let wait are all stored", async () => {
    const pool = ownPool({ max: 2, connectionTimeoutMillis: 100 });
    const db = await open({ engine: postgres({ pool, table: freshTable() }), models });
    await times(600, (i) => db.put(account(i)));
    expect(await db.query(Account).count()).toBe(600);
  });

  test("a pool with binary: true works, and keeps that setting for the application", async () => {
    const pool = ownPool({ max: 2, binary: true } as pg.PoolConfig);
    const db = await open({ engine: postgres({ pool, table: freshTable() }), models });
    await db.putAll([account("a", 255), account("b", -1)]);
    expect((await db.modify(key, (found) => found.balance++)).balance).toBe(256);
    expect(await db.query(Account).sum("balance")).toBe(255);
    expect((await pool.query("SELECT $1::int AS n", [1])).fields[0]?.format).toBe("binary");
  });

  test("open transactions take a bounded number of connections, and the rest wait their turn", async () => {
    const proxy = await startProxy(sharedUrl());
    const engine = postgres({
      connectionString: proxy.url,
      table: freshTable(),
      poolSize: 3,
      extraConnections: 2,
    });
    const db = await open({ engine, models });
    await times(30, async (i) => {
      await sleep(i * 20);
      await db.transaction((tx) => sleep(700).then(() => tx.put(account(i))));
    });
    expect(await db.query(Account).count()).toBe(30);
    // One more may be closing, and one may be asking whether a slow server has moved.
    expect(proxy.peak).toBeLessThanOrEqual(3 + 2 + 2);
  });

  test("snapshots that wait on each other beyond the bound get an error that says so", async () => {
    const options = { poolSize: 2, extraConnections: 1, timeout: 1000 };
    const db = await open({
      engine: postgres({ connectionString: sharedUrl(), table: freshTable(), ...options }),
      models,
    });
    const nested = (depth: number): Promise<number> =>
      depth === 0 ? db.query(Account).count() : db.transaction(() => nested(depth - 1));
    await fails(nested(2), "LIMIT_EXCEEDED", "extraConnections");
    expect(await nested(1)).toBe(0);
  });

  test("a server that is full is named as the cause", async () => {
    const [admin, role] = [ownPool(), freshTable()];
    await admin.query(
      `CREATE ROLE ${role} LOGIN CONNECTION LIMIT 2; CREATE SCHEMA ${role} AUTHORIZATION ${role}`,
    );
    const connectionString = Object.assign(new URL(sharedUrl()), { username: role }).href;
    const db = await open({ engine: postgres({ connectionString, timeout: 1500 }), models });
    await fails(
      db.transaction(() => db.transaction(() => db.get(key))),
      "ENGINE_FAILURE",
      "The server is full",
    );
    await db.put(account("a"));
  });

  test("a large batch is planned afresh, and not by the plan kept for small ones", async () => {
    const db = await open({
      engine: postgres({ connectionString: sharedUrl(), table: freshTable() }),
      models,
    });
    const query = vi.spyOn(pg.Client.prototype, "query");
    onTestFinished(() => query.mockRestore());
    await db.putAll(Array.from({ length: 500 }, (_, i) => account(i)));
    const statements = query.mock.calls.map(([statement]) => statement as unknown as pg.QueryConfig);
    expect(statements.filter(({ values }) => values).map(({ name }) => name)).toEqual([undefined, undefined]);
  });

  test("a connection that has lost its prepared statements, as behind a pooler, goes on without", async () => {
    const pool = ownPool({ max: 1 });
    const db = await open({ engine: postgres({ pool, table: freshTable() }), models });
    await db.put(account("a", 1));
    await pool.query("DEALLOCATE ALL");
    await db.put(account("a", 2));
    expect((await db.get(key))?.balance).toBe(2);
  });

  test.each([true, false])(
    "a transaction that only reads sees a serial state (readOnly: %s)",
    async (readOnly) => {
      const [proxy, table] = [await startProxy(sharedUrl()), freshTable()];
      const slow = await open({ engine: postgres({ connectionString: proxy.url, table }), models });
      const db = await open({ engine: postgres({ connectionString: sharedUrl(), table }), models });
      const [closed, order] = [Account.key("closed"), Account.key("order")];
      const held = proxy.holdAt("COMMIT\0");
      const ordering = slow.transaction(async (tx) => (await tx.has(closed)) || tx.put(account("order")));
      const send = await held;
      await db.put(account("closed"));
      const report = db.transaction((tx) => Promise.all([tx.has(closed), tx.has(order)]), { readOnly });
      await Promise.race([report, sleep(300)]);
      send();
      await ordering;
      expect(await report).toEqual([true, await db.has(order)]);
    },
  );
});
