import { setTimeout as sleep } from "node:timers/promises";
import { postgres } from "ancestore/postgres";
import { expect, onTestFinished, test } from "vitest";
import { Account } from "../../store/transactions/models.js";
import { freshTable, open } from "../../support/engines.js";
import { hasPgBouncer, PgBouncer } from "../../support/pgbouncer.js";
import { describeWith } from "../../support/servers.js";
import { describeWithPostgres, sharedUrl, times } from "./server.js";

describeWithPostgres("PostgreSQL", () => {
  describeWith("PgBouncer", hasPgBouncer, "behind a pooler in session mode", () => {
    test("a pooler with just poolSize places keeps one for the gets that open transactions wait on", async () => {
      const pooler = await PgBouncer.create(sharedUrl(), { pool_mode: "session", default_pool_size: "4" });
      onTestFinished(() => pooler.remove());
      await pooler.start();
      const engine = postgres({ connectionString: pooler.url, table: freshTable(), poolSize: 4 });
      const db = await open({ engine, models: [Account] });
      await times(12, async (i) => {
        await sleep(i * 30);
        await db.transaction(async (tx) => {
          await tx.get(Account.key(`${i}`));
          await sleep(600);
          await db.get(Account.key("outside"));
          await tx.put(Account.of({ name: `${i}`, balance: 1 }));
        });
      });
      expect(await db.query(Account).sum("balance")).toBe(12);
    });
  });
});
