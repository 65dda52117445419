import { setTimeout as sleep } from "node:timers/promises";
import { Entity, Key, type Datastore } from "ancestore";
import { postgres } from "ancestore/postgres";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { fails } from "../../model/failures.js";
import { Account } from "../../store/transactions/models.js";
import { freshTable, open } from "../../support/engines.js";
import { freePort } from "../../support/free-port.js";
import { startPostgres, type PostgresServer } from "../../support/postgres.js";
import { importRecipe } from "../../support/recipes.js";
import { startProxy } from "./proxy.js";
import { describeWithPostgres, ownPool, sharedUrl, times } from "./server.js";

const models = [Account];
const key = Account.key("a");
const put = (db: Datastore, balance: number, name = "a") => db.put(Account.of({ name, balance }));

describeWithPostgres("a PostgreSQL that goes silent", () => {
  test("every call ends, however many wait on each other, and the next one works", async () => {
    const proxy = await startProxy(sharedUrl());
    const engine = postgres({ connectionString: proxy.url, table: freshTable(), timeout: 750 });
    const db = await open({ engine, models, changes: { retain: { age: 1e6 } } });
    await times(10, (i) => put(db, 1, `${i}`));
    proxy.freeze();
    await Promise.all([
      times(300, (i) => fails(put(db, 2, `${i % 30}`), "ENGINE_FAILURE", "no answer for 750 ms")),
      times(300, () => fails(db.create(new Entity(Key.of("Event"))), "ENGINE_FAILURE")),
      fails(db.get(key), "ENGINE_FAILURE", "timeout"),
      fails(db.query(Account).all(), "ENGINE_FAILURE"),
      fails(
        db.transaction((tx) => tx.get(key), { timeout: 100 }),
        "TIMEOUT",
        "waited for the engine",
      ),
    ]);
    proxy.pointAt(sharedUrl());
    await put(db, 5);
    expect(await db.query(Account).sum("balance")).toBe(15);
  });

  test("a COMMIT with no answer is OUTCOME_UNKNOWN, frees its locks, and does not hold up close", async () => {
    const [proxy, table] = [await startProxy(sharedUrl()), freshTable()];
    const db = await open({ engine: postgres({ connectionString: proxy.url, table, timeout: 750 }), models });
    await put(db, 1);
    await db.query(Account)[Symbol.asyncIterator]().next();
    void proxy.holdAt("COMMIT\0").then(proxy.freeze);
    const unknown = fails(put(db, 2), "OUTCOME_UNKNOWN");
    await db.close();
    await unknown;
    const other = await open({ engine: postgres({ connectionString: sharedUrl(), table }), models });
    expect((await other.modify(key, (account) => account.balance++)).balance).toBe(2);
  });

  test("the deposit recipe in the docs waits through a failover, and credits once", async () => {
    const recipe = await importRecipe("docs/guides/postgresql.md", "function deposit");
    const proxy = await startProxy(sharedUrl());
    const engine = postgres({ connectionString: proxy.url, table: freshTable() });
    const db = await open({ engine, models: [recipe.Account, recipe.Deposit] });
    await db.put(new Entity(Key.of("Account", "a"), { balance: 0 }));
    const nowhere = `postgres://127.0.0.1:${await freePort()}`;
    proxy.cutAt("COMMIT\0", "answer");
    const depositing = recipe.deposit(db, "first", "a", 10);
    proxy.pointAt(nowhere);
    await sleep(500);
    proxy.pointAt(sharedUrl());
    await depositing;
    expect(await db.get(Key.of("Account", "a"))).toMatchObject({ balance: 10 });
  });
});

describeWithPostgres("a PostgreSQL whose address moves to a new primary", () => {
  let old: PostgresServer;
  beforeAll(async () => void (old = await startPostgres({ fsync: "off" })));
  afterAll(() => old.stop());

  /** A handle on the old server, and a copy of its database on the shared one with a later balance. */
  async function beforeFailover() {
    const [proxy, table] = [await startProxy(old.url), freshTable()];
    const pool = ownPool({ connectionString: proxy.url, max: 4 });
    const db = await open({ engine: postgres({ pool, table, timeout: 100_000 }), models });
    await times(4, (i) => put(db, 1, i ? `${i}` : "a"));
    const engine = postgres({ connectionString: sharedUrl(), table });
    await db.copyTo({ engine });
    await put(await open({ engine, models }), 2);
    return { proxy, pool, db, table };
  }

  test("calls that wait on a frozen primary move without waiting for the timeout", async () => {
    const { proxy, db } = await beforeFailover();
    proxy.freeze();
    const calls = Promise.all([
      db.get(key),
      times(8, (i) => put(db, 7, `new ${i}`)),
      db.query(Account).first(),
    ]);
    await sleep(100);
    proxy.pointAt(sharedUrl());
    expect((await calls)[0]?.balance).toBe(2);
    expect(await db.query(Account).where("balance", "=", 7).count()).toBe(8);
  });

  test("connections that reach the old primary as a standby are dropped, and nothing stale is read", async () => {
    const { proxy, pool, db, table } = await beforeFailover();
    const { rows } = await pool.query("SHOW data_directory");
    await pool.query(`COPY (SELECT 1) TO '${rows[0].data_directory}/standby.signal'`);
    old.restart().catch(() => {});
    const isStandby = async () => (await pool.query("SELECT pg_is_in_recovery() AS yes")).rows[0].yes;
    await vi.waitFor(async () => expect(await isStandby()).toBe(true), { timeout: 60_000 });
    await fails(db.get(key), "ENGINE_FAILURE", "standby");

    const calls = [
      () => db.get(key),
      () => db.query(Account).max("balance"),
      () => put(db, 2),
      () => db.modify(key, () => {}),
    ];
    for (const call of calls) {
      proxy.pointAt(old.url);
      for (const client of await times(4, () => pool.connect())) client.release(true);
      await times(4, isStandby);
      proxy.pointAt(sharedUrl());
      const result = await call();
      expect(result instanceof Account ? result.balance : result).toBe(2);
    }

    const replica = await open({
      engine: postgres({ connectionString: old.url, table }),
      models,
      readOnly: true,
    });
    expect((await replica.transaction((tx) => tx.get(key), { readOnly: true }))?.balance).toBe(1);
  });
});
