import { PropertyFilter } from "@google-cloud/datastore";
import { expect, test } from "vitest";
import { start } from "./clients.js";

/** Ten children of one list, with `n` from 0 to 9, and `even`. */
async function withItems() {
  const { client } = await start();
  const list = client.key(["List", "l"]);
  await client.save(
    Array.from({ length: 10 }, (_, n) => ({
      key: client.key(["List", "l", "Item", n + 1]),
      data: { n, even: n % 2 === 0 },
    })),
  );
  return { client, list, items: () => client.createQuery("Item") };
}

const ANALYZE = { explainOptions: { analyze: true } };

test("without analyze there is a plan, and no rows", async () => {
  const { items } = await withItems();
  const [rows, { explainMetrics }] = await items().order("n").run({ explainOptions: {} });
  expect(rows).toEqual([]);
  expect(explainMetrics).toEqual({
    planSummary: { indexesUsed: [{ properties: "(n ASC, __name__ ASC)", query_scope: "Collection group" }] },
  });
});

test("with analyze there are the rows, and counters that follow the work", async () => {
  const { items } = await withItems();
  const statsFrom = async (least: number) => {
    const [rows, { explainMetrics }] = await items()
      .filter(new PropertyFilter("n", ">=", least))
      .run(ANALYZE);
    expect(rows).toHaveLength(10 - least);
    return explainMetrics!.executionStats!;
  };
  for (const found of [3, 8])
    expect(await statsFrom(10 - found)).toMatchObject({
      resultsReturned: found,
      readOperations: found,
      executionDuration: { nanos: expect.any(Number) },
      debugStats: { documents_scanned: String(found), index_entries_scanned: String(found) },
    });
});

test("a merge names each of its indexes", async () => {
  const { items } = await withItems();
  const query = items()
    .filter(new PropertyFilter("n", "=", 2))
    .filter(new PropertyFilter("even", "=", true));
  const [, { explainMetrics }] = await query.run({ explainOptions: {} });
  expect(explainMetrics!.planSummary!.indexesUsed.map(({ properties }) => properties).sort()).toEqual([
    "(even ASC, __name__ ASC)",
    "(n ASC, __name__ ASC)",
  ]);
});

test("a count reads index entries and no entity, in a transaction too", async () => {
  const { client, items } = await withItems();
  const evens = client
    .createAggregationQuery(items().filter(new PropertyFilter("even", "=", true)))
    .count("evens");
  const transaction = client.transaction();
  await transaction.run();
  for (const runner of [client, transaction]) {
    const [rows, { explainMetrics }] = await runner.runAggregationQuery(evens, ANALYZE);
    expect(rows).toEqual([{ evens: 5 }]);
    expect(explainMetrics!.executionStats).toMatchObject({
      resultsReturned: 1,
      debugStats: { documents_scanned: "0", index_entries_scanned: "5" },
    });
  }
  await transaction.rollback();
});
