import { postgres } from "ancestore/postgres";
import pg from "pg";
import { expect, onTestFinished, test, vi } from "vitest";
import { Account } from "../../store/transactions/models.js";
import { freshTable, open } from "../../support/engines.js";
import { describeWithPostgres, sharedUrl, times } from "./server.js";

const HANDLES = 4;
const PUTS = 25;

describeWithPostgres("the change log on PostgreSQL", () => {
  test("commits of several handles take turns at the log, so that none can lose again and again", async () => {
    const engine = postgres({ connectionString: sharedUrl(), table: freshTable() });
    const first = await open({ engine, models: [Account], changes: { retain: { age: 60_000 } } });
    const handles = await times(HANDLES, () => open({ engine, models: [Account] }));
    const query = vi.spyOn(pg.Client.prototype, "query");
    onTestFinished(() => query.mockRestore());

    await times(HANDLES, async (n) => {
      for (let i = 0; i < PUTS; i++) await handles[n]!.put(Account.of({ name: `${n}/${i}`, balance: i }));
    });

    const answers = await Promise.allSettled(query.mock.results.map(({ value }) => value as unknown));
    const refusals = answers.flatMap((answer) =>
      answer.status === "rejected" ? [String(answer.reason)] : [],
    );
    expect(answers.length).toBeGreaterThan(HANDLES * PUTS);
    expect(refusals).toEqual([]);
    expect(await first.lastChangeOffset()).toBe(HANDLES * PUTS);
  });
});
