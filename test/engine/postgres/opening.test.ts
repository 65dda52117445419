import { inspect } from "node:util";
import { Datastore, type DatastoreError, type DatastoreOptions } from "ancestore";
import { postgres, type PostgresOptions } from "ancestore/postgres";
import { expect, test } from "vitest";
import { runChild } from "../../support/child.js";
import { freshTable, open } from "../../support/engines.js";
import { freePort } from "../../support/free-port.js";
import { Account } from "../../store/transactions/models.js";
import { User } from "./models.js";
import { describeWithPostgres, ownPool, sharedUrl, times } from "./server.js";

const models = [Account, User];
const SECRET = "hunter2-of-the-tests";
const refusedUrl = async () => `postgres://tester:${SECRET}@127.0.0.1:${await freePort()}/postgres`;

/** The code of the failure to open, and all that a log could show of it. */
async function failureOf(options: unknown): Promise<{ code: string; shown: string }> {
  try {
    await open({ engine: postgres(options as PostgresOptions) });
  } catch (thrown) {
    const error = thrown as DatastoreError;
    const shown = `${error.message} ${error.cause} ${inspect(error, { depth: null, showHidden: true })}`;
    return { code: error.code, shown };
  }
  throw new Error("It opened.");
}

test.each<[string, (url: string) => unknown, string, string]>([
  ["a refused port", (url) => ({ connectionString: url }), "ENGINE_FAILURE", "ECONNREFUSED"],
  [
    "a bad URL",
    (url) => ({ connectionString: url.replace(/:\d+\//, ":port/") }),
    "ENGINE_FAILURE",
    "Invalid URL",
  ],
  ["a URL in place of the options", (url) => url, "INVALID_ARGUMENT", "takes an object"],
  ["a URL in place of a pool", (url) => ({ pool: url }), "INVALID_ARGUMENT", "pg.Pool"],
  ["a URL under another name", (url) => ({ url }), "INVALID_ARGUMENT", "connectionString"],
])("the error for %s gives the reason and no password", async (_, options, expected, reason) => {
  const { code, shown } = await failureOf(options(await refusedUrl()));
  expect(code).toBe(expected);
  expect(shown).toContain(reason);
  expect(shown).not.toContain(SECRET);
});

test.each([
  [{ connectionString: undefined }, "connectionString is undefined"],
  [{ connectionString: `host=127.0.0.1 password=${SECRET}` }, /^connectionString must be a URL[^=]*$/],
  [{ poolSize: 0 }, "poolSize"],
  [{ table: 'a"b' }, "table must be"],
  [{ table: "a.b.c" }, "table must be"],
])("the options %j are refused before anything connects", async (options, message) => {
  const connectionString = await refusedUrl();
  expect(() => postgres({ connectionString, ...options })).toThrow(message);
});

test("a URL given to open as its options, engine or path is refused, and its password is not shown", async () => {
  const url = await refusedUrl();
  for (const options of [url, { engine: url }, { path: url, readOnly: true }]) {
    const error = await Datastore.open(options as DatastoreOptions).catch((thrown: unknown) => thrown);
    expect(error).toMatchObject({ code: "INVALID_ARGUMENT" });
    expect(inspect(error)).not.toContain(SECRET);
  }
});

test("without pg, opening says what to install", async () => {
  expect(await runChild(new URL("without-pg.ts", import.meta.url), [await refusedUrl()])).toBe(
    "MISSING_DEPENDENCY: ancestore/postgres needs pg. Run: npm install pg\n",
  );
});

describeWithPostgres("opening a database in PostgreSQL", () => {
  test("the error for a wrong database names it, and shows no password", async () => {
    const { code, shown } = await failureOf({ connectionString: `${sharedUrl()}_absent` });
    expect(code).toBe("ENGINE_FAILURE");
    expect(shown).toContain('database "postgres_absent" does not exist');
    expect(shown).not.toContain(new URL(sharedUrl()).password);
  });

  test("handles that start at once on an empty database end up in the same one", async () => {
    const engine = postgres({ connectionString: sharedUrl(), table: freshTable() });
    const handles = await times(8, () => open({ engine, models }));
    await times(8, (i) => handles[i].create(User.of({ id: i + 1, email: `${i}` })));
    expect(await times(8, (i) => handles[i].query(User).count())).toEqual(Array(8).fill(8));
    expect(await handles[0].check()).toMatchObject({ ok: true, entities: 8 });
  });

  test("the application's own pool is left open, with its connections idle and as they were", async () => {
    const pool = ownPool({ max: 2 });
    const db = await open({ engine: postgres({ pool, table: freshTable() }), models });
    await db.put(Account.of({ name: "a" }));
    await db.modify(Account.key("a"), (account) => account.balance++);
    await db.query(Account).all();
    await db.close();
    expect(pool.idleCount).toBe(pool.totalCount);
    expect(pool.listenerCount("error")).toBe(0);
    const settings =
      "SELECT current_setting('enable_seqscan') || current_setting('transaction_read_only') AS s";
    expect(await times(2, async () => (await pool.query(settings)).rows[0].s)).toEqual(["onoff", "onoff"]);
  });

  test("a table in a schema is made there, and is apart from one of the same name elsewhere", async () => {
    const [pool, schema, table] = [ownPool(), freshTable(), freshTable()];
    const inSchema = { pool, table: `${schema}.${table}` };
    expect((await failureOf(inSchema)).shown).toContain(`schema "${schema}" does not exist`);
    await pool.query(`CREATE SCHEMA ${schema}`);
    const inside = await open({ engine: postgres(inSchema), models });
    const outside = await open({ engine: postgres({ pool, table }), models });
    await inside.put(Account.of({ name: "a" }));
    expect([await inside.has(Account.key("a")), await outside.has(Account.key("a"))]).toEqual([true, false]);
    const { rows } = await pool.query("SELECT tablename FROM pg_tables WHERE schemaname = $1 ORDER BY 1", [
      schema,
    ]);
    expect(rows).toEqual([{ tablename: table }, { tablename: `${table}_fences` }]);
  });

  test("a role that may not create tables works in existing ones", async () => {
    const [pool, table, role] = [ownPool(), freshTable(), freshTable()];
    await (await Datastore.open({ engine: postgres({ pool, table }) })).close();
    await pool.query(`
      CREATE ROLE ${role} LOGIN;
      GRANT SELECT, INSERT, UPDATE, DELETE ON ${table} TO ${role};
      GRANT SELECT, UPDATE ON ${table}_fences TO ${role}`);
    const connectionString = Object.assign(new URL(sharedUrl()), { username: role }).href;
    const db = await open({ engine: postgres({ connectionString, table }), models });
    await db.delete(await db.create(User.of({ id: 1, email: "a" })));
    expect(await db.check()).toMatchObject({ ok: true, entities: 0 });
  });
});
