import KeyvRedis from "@keyv/redis";
import { postgres } from "ancestore/postgres";
import Keyv from "keyv";
import { expect, onTestFinished, test } from "vitest";
import { startChild } from "../../support/child.js";
import { freshTable, open } from "../../support/engines.js";
import { hasRedis, startRedis } from "../../support/redis.js";
import { describeWith } from "../../support/servers.js";
import { Account, NAMES } from "../../store/transactions/models.js";
import { EMAILS, User } from "./models.js";
import { describeWithPostgres, sharedUrl, times } from "./server.js";

describeWithPostgres("four processes on one PostgreSQL", () => {
  describeWith("Redis", hasRedis, "with a shared cache", () => {
    // One test, because starting the processes takes longer than their work.
    test("keep a bank's total, give each unique value to one, and lose no increment", async () => {
      const [connectionString, table, redis] = [sharedUrl(), freshTable(), await startRedis()];
      const workers = [0, 1, 2, 3].map((seed) =>
        startChild(new URL("worker.ts", import.meta.url), [connectionString, table, redis.url, `${seed}`]),
      );
      await times(4, (i) => workers[i].printed("ready"));
      const run = (job: string) =>
        times(4, (i) => (workers[i].process.stdin!.write(`${job}\n`), workers[i].printed(`finished ${job}`)));
      const store = new Keyv(new KeyvRedis(redis.url));
      onTestFinished(() => store.disconnect());
      const db = await open({
        engine: postgres({ connectionString, table }),
        models: [Account, User],
        cache: { store, timeout: 20_000 },
      });

      await db.putAll(NAMES.map((name) => Account.of({ name, balance: 100 })));
      const cachedBalances = async () =>
        (await db.getAll(NAMES.map((name) => Account.key(name)))).map((account) => account!.balance);
      const before = await cachedBalances();
      await run("transfers");
      const balances = await cachedBalances();
      expect(balances).not.toEqual(before);
      expect(balances).toEqual((await db.query(Account).all()).map(({ balance }) => balance));
      expect(balances.reduce((a, b) => a + b)).toBe(500);

      await run("sign-ups");
      const wins = workers.flatMap(({ output }) => output.stdout.match(/^won .*/gm) ?? []);
      const owners = await times(EMAILS.length, (i) => db.getBy(User, "email", EMAILS[i]));
      expect(wins.sort()).toEqual(owners.map((user) => `won ${user?.email} as ${user?.id}`).sort());
      expect(await db.query(User).count()).toBe(EMAILS.length);

      const { key } = await db.put(Account.of({ name: "counter" }));
      await run("increments");
      expect((await db.get(key))?.balance).toBe(200);
      const { hits } = db.cacheStats();
      await db.get(key);
      expect(db.cacheStats()).toMatchObject({ hits: hits + 1, errors: 0 });
      expect((await db.check()).ok).toBe(true);
    }, 180_000);
  });
});
