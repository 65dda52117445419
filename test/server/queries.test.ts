import { or, PropertyFilter } from "@google-cloud/datastore";
import { expect, test } from "vitest";
import { defineModel, Model } from "../../src/index.js";
import { CODE, integers, key, start } from "./clients.js";

/** Each has `n`, `group`, and the array `tags`. */
const THINGS = {
  a: [3, 0, [5, 1, 9]],
  b: [1, 1, [2, 5]],
  c: [3, 0, [4]],
  d: [2, 1, []],
  e: [4, 0, [9, 1, 1]],
} as const;

class Thing extends Model {}
defineModel(Thing, {
  properties: { n: {}, group: {}, tags: {} },
  indexes: [
    ["-n", "tags"],
    ["group", "-tags", "key"],
    ["tags", "n"],
  ],
});

async function withThings(models: (typeof Thing)[] = []) {
  const rig = await start({ models });
  await rig.mutate(
    ...Object.entries(THINGS).map(([name, [n, group, tags]]) => ({
      upsert: {
        key: key("Thing", name),
        properties: { n: { integerValue: n }, group: { integerValue: group }, tags: integers(...tags) },
      },
    })),
  );
  const gql = (queryString: string, rest = {}) =>
    rig.call("runQuery", { gqlQuery: { queryString, allowLiterals: true, ...rest } });
  return { ...rig, gql };
}

interface Batch {
  entityResults: {
    entity: { key: { path: { name: string }[] }; properties: { tags?: { integerValue?: string } } };
  }[];
}

/** Such as "a5" for the row of a with the projected tag 5. */
function rows({ entityResults }: Batch): string[] {
  return entityResults.map(
    ({ entity }) => entity.key.path[0]!.name + (entity.properties.tags?.integerValue ?? ""),
  );
}

test.each([
  ["* FROM Thing ORDER BY n DESC", "e a c d b"],
  ["__key__ FROM Thing WHERE n != 3", "b d e"],
  ["* FROM Thing WHERE tags > NULL ORDER BY __key__ DESC", "e c b a"],
  ["* FROM Thing WHERE tags = 5 ORDER BY tags DESC, n", "b a"],
  ["* WHERE __key__ HAS ANCESTOR KEY(Thing, 'b')", "b"],
  ["n FROM Thing", "b d a c e"],
  ["tags FROM Thing", "a1 e1 b2 c4 a5 b5 a9 e9"],
  ["tags FROM Thing ORDER BY tags DESC", "a9 e9 a5 b5 c4 b2 a1 e1"],
  ["tags FROM Thing ORDER BY tags DESC, __key__ DESC", "e9 a9 b5 a5 c4 b2 e1 a1"],
  ["tags FROM Thing WHERE tags > 1 AND tags < 9", "b2 c4 a5 b5"],
  ["tags FROM Thing WHERE tags != 5", "a1 e1 b2 c4 a9 e9"],
  ["tags FROM Thing ORDER BY n DESC", "e1 e9 a1 c4 a5 a9 b2 b5"],
  ["tags FROM Thing ORDER BY __key__ DESC", "e1 e9 c4 b2 b5 a1 a5 a9"],
  ["tags FROM Thing ORDER BY __key__", "a1 a5 a9 b2 b5 c4 e1 e9"],
  ["tags FROM Thing WHERE `group` = 0 ORDER BY tags DESC", "a9 e9 a5 c4 a1 e1"],
  ["tags, n FROM Thing", "a1 e1 b2 c4 b5 a5 a9 e9"],
  ["n, tags FROM Thing", "b2 b5 a1 c4 a5 a9 e1 e9"],
  ["tags, n FROM Thing ORDER BY tags", "a1 e1 b2 c4 b5 a5 a9 e9"],
  ["DISTINCT tags FROM Thing", "a1 b2 c4 a5 a9"],
  ["DISTINCT ON (`group`) * FROM Thing", "a b"],
])(
  "SELECT %s gives Datastore's rows, whole and one at a time, with and without composite indexes",
  async (text, expected) => {
    for (const models of [[], [Thing]]) {
      const { call, gql } = await withThings(models);
      const { batch, query } = await gql(`SELECT ${text}`);
      expect(rows(batch).join(" ")).toBe(expected);

      const paged: string[] = [];
      for (let startCursor, more = true; more;) {
        const { batch: page } = await call("runQuery", {
          query: { ...query, startCursor, limit: { value: 1 } },
        });
        paged.push(...rows(page));
        startCursor = page.endCursor;
        more = page.moreResults === "MORE_RESULTS_AFTER_LIMIT";
      }
      expect(paged.join(" ")).toBe(expected);
    }
  },
);

test("skipped, per-entity and end cursors bound a query, and another query's cursor is refused", async () => {
  const { gql } = await withThings();
  const { batch } = await gql("SELECT * FROM Thing ORDER BY n LIMIT 3 OFFSET 1");
  expect(batch).toMatchObject({ skippedResults: 1, entityResultType: "FULL" });
  const namedBindings = {
    from: { cursor: batch.skippedCursor },
    to: { cursor: batch.entityResults[1].cursor },
  };
  const between = await gql("SELECT * FROM Thing ORDER BY n LIMIT @to OFFSET @from", { namedBindings });
  expect([rows(between.batch), between.batch.moreResults]).toEqual([["d", "a"], "MORE_RESULTS_AFTER_CURSOR"]);
  await expect(gql("SELECT * FROM Thing OFFSET @from", { namedBindings })).rejects.toMatchObject({
    code: CODE.invalid,
  });
});

test("GROUP BY is refused by both calls, since the protocol has no groups", async () => {
  const { call } = await withThings();
  const gqlQuery = { queryString: "SELECT n, COUNT(*) FROM Thing GROUP BY n" };
  for (const method of ["runQuery", "runAggregationQuery"] as const)
    await expect(call(method, { gqlQuery })).rejects.toThrow(/UNIMPLEMENTED.*GROUP BY over the protocol/);
});

test("GQL takes bindings, and literals only where they are allowed", async () => {
  const { gql } = await withThings();
  const positionalBindings = [{ value: { doubleValue: 3 } }, { value: { keyValue: key("Thing", "a") } }];
  const { batch } = await gql("SELECT * FROM Thing WHERE n = @1 AND __key__ > @2", {
    positionalBindings,
    allowLiterals: false,
  });
  expect(rows(batch)).toEqual(["c"]);
  await expect(gql("SELECT * FROM Thing WHERE n = @1", { positionalBindings })).rejects.toThrow(
    "@2, which the query does not use",
  );
  await expect(gql("SELECT * FROM Thing WHERE n = 1", { allowLiterals: false })).rejects.toMatchObject({
    code: CODE.invalid,
  });
});

test("the client's query builder works with OR, IN and metadata", async () => {
  const { client } = await withThings();
  const either = or([new PropertyFilter("n", "=", 2), new PropertyFilter("tags", "IN", [2, 4])]);
  const [found] = await client.createQuery("Thing").filter(either).run();
  expect(found.map((entity) => entity[client.KEY].name)).toEqual(["b", "c", "d"]);

  await client.save({ key: client.key({ namespace: "acme", path: ["Other", 1] }), data: {} });
  const names = async (kind: string) =>
    (await client.createQuery(kind).select("__key__").run())[0].map((entity) => entity[client.KEY].path[1]);
  expect(await names("__kind__")).toEqual(["Thing"]);
  expect(await names("__namespace__")).toEqual(["1", "acme"]);
});

test("a projection keeps a whole double, gives a time as microseconds, and omits what is not indexed", async () => {
  const { mutate, gql } = await withThings();
  const values = [
    { doubleValue: 2 },
    { timestampValue: { seconds: 1, nanos: 5000 } },
    { integerValue: 1, excludeFromIndexes: true },
  ];
  await mutate({ upsert: { key: key("Odd", "a"), properties: { v: { arrayValue: { values } } } } });
  expect((await gql("SELECT v FROM Odd")).batch.entityResults).toMatchObject(
    [{ doubleValue: 2 }, { integerValue: "1000005", meaning: 18 }].map((v) => ({
      entity: { properties: { v } },
    })),
  );
});

test("a sum is an integer only if all its terms are and it fits", async () => {
  const { call, mutate } = await withThings();
  const aggregate = async (queryString: string) =>
    (await call("runAggregationQuery", { gqlQuery: { queryString, allowLiterals: true } })).batch
      .aggregationResults[0].aggregateProperties;
  expect(
    await aggregate("SELECT COUNT(*), SUM(n) AS total, AVG(n), COUNT_UP_TO(2) FROM Thing"),
  ).toMatchObject({
    property_1: { integerValue: "5" },
    total: { integerValue: "13" },
    property_2: { doubleValue: 2.6 },
    property_3: { integerValue: "2" },
  });
  expect(
    await aggregate("AGGREGATE COUNT(*) AS c OVER (SELECT * FROM Thing LIMIT 9 OFFSET 2)"),
  ).toMatchObject({ c: { integerValue: "3" } });
  expect(await aggregate("SELECT SUM(n) AS s, AVG(n) AS a FROM None")).toMatchObject({
    s: { integerValue: "0" },
    a: { nullValue: "NULL_VALUE" },
  });
  for (const [n, sum] of [
    [{ doubleValue: 1 }, 14],
    [{ integerValue: "9223372036854775807" }, 2 ** 63],
  ] as const) {
    await mutate({ upsert: { key: key("Thing", "f"), properties: { n } } });
    expect(await aggregate("SELECT SUM(n) AS s FROM Thing")).toMatchObject({ s: { doubleValue: sum } });
  }
});

test("a sum takes times as microseconds, and aggregations together need all their properties", async () => {
  const { call, mutate } = await start();
  const at = (seconds: number, nanos: number) => ({ timestampValue: { seconds, nanos } });
  await mutate(
    { upsert: { key: key("Run", "a"), properties: { at: at(1, 5000), n: { integerValue: 7 } } } },
    { upsert: { key: key("Run", "b"), properties: { at: at(2, 0) } } },
  );
  const aggregate = async (queryString: string) =>
    (await call("runAggregationQuery", { gqlQuery: { queryString } })).batch.aggregationResults[0]
      .aggregateProperties;
  expect(await aggregate("SELECT SUM(at) AS s, AVG(at) AS a FROM Run")).toMatchObject({
    s: { integerValue: "3000005" },
    a: { doubleValue: 1500002.5 },
  });
  expect(await aggregate("SELECT COUNT(*) AS c, SUM(at) AS s, SUM(n) FROM Run")).toMatchObject({
    c: { integerValue: "1" },
    s: { integerValue: "1000005" },
  });
  await expect(aggregate("AGGREGATE SUM(n) OVER (SELECT at FROM Run)")).rejects.toMatchObject({
    code: CODE.invalid,
  });
});

test("what the server does not do is UNIMPLEMENTED", async () => {
  const { call } = await start();
  const query = { kind: [{ name: "Thing" }] };
  for (const request of [
    { query, readOptions: { readTime: { seconds: 1 } } },
    { query, readOptions: { newTransaction: { readOnly: { readTime: { seconds: 1 } } } } },
    { query: { kind: [{ name: "__Stat_Total__" }] } },
  ])
    await expect(call("runQuery", request)).rejects.toMatchObject({ code: CODE.unimplemented });
});

test("a sum over a slice with no order takes the smallest values", async () => {
  const { call } = await withThings();
  const gqlQuery = {
    queryString: "AGGREGATE SUM(n) AS s OVER (SELECT * FROM Thing LIMIT 2)",
    allowLiterals: true,
  };
  const { batch } = await call("runAggregationQuery", { gqlQuery });
  expect(batch.aggregationResults[0].aggregateProperties.s.integerValue).toBe("3");
});

test("so does a sum over distinct entities", async () => {
  const { call, client } = await withThings();
  await client.save([3, -3].map((n, i) => ({ key: client.key(["Pair", i + 1]), data: { group: "a", n } })));
  const gqlQuery = { queryString: "AGGREGATE SUM(n) AS s OVER (SELECT DISTINCT ON (group) * FROM Pair)" };
  const { batch } = await call("runAggregationQuery", { gqlQuery });
  expect(batch.aggregationResults[0].aggregateProperties.s.integerValue).toBe("-3");
});

test("refusals that callers match on have Datastore's words", async () => {
  const { call, gql } = await withThings();
  const aggregate = (...aggregations: object[]) =>
    call("runAggregationQuery", {
      aggregationQuery: { nestedQuery: { kind: [{ name: "Thing" }] }, aggregations },
    });
  await expect(aggregate({ sum: { property: { name: "__key__" } } })).rejects.toMatchObject({
    code: CODE.invalid,
    details: "Aggregations are not supported for the property: __key__",
  });
  await expect(aggregate(...Array.from({ length: 6 }, () => ({ count: {} })))).rejects.toMatchObject({
    code: CODE.invalid,
    details: "The maximum number of aggregations allowed in an aggregation query is 5. Received: 6",
  });
  await expect(gql("SELECT * ORDER BY __key__ DESC")).rejects.toMatchObject({ code: CODE.invalid });
});

test("__property__ lists the indexed properties of a namespace, by ancestor or by key range", async () => {
  const { mutate, gql, client } = await withThings();
  const properties = {
    mixed: { arrayValue: { values: [{ doubleValue: 3 }, { nullValue: 0 }, { timestampValue: {} }] } },
    inner: { entityValue: { properties: { to: { keyValue: key("Thing", "a") } } } },
    notes: { stringValue: "x", excludeFromIndexes: true },
  };
  const elsewhere = { ...key("Note", "a"), partitionId: { namespaceId: "other" } };
  await mutate(
    { upsert: { key: key("Note", "a"), properties } },
    { upsert: { key: elsewhere, properties: { flag: { booleanValue: true } } } },
  );
  const listed = async (namespace?: string) =>
    (await client.createQuery(namespace!, "__property__").run())[0].map((entity) => [
      entity[client.KEY].path.join("/"),
      entity.property_representation,
    ]);
  expect((await listed()).slice(0, 3)).toEqual([
    ["__kind__/Note/__property__/inner.to", ["REFERENCE"]],
    ["__kind__/Note/__property__/mixed", ["DOUBLE", "INT64", "NULL"]],
    ["__kind__/Thing/__property__/group", ["INT64"]],
  ]);
  expect(await listed("other")).toEqual([["__kind__/Note/__property__/flag", ["BOOLEAN"]]]);
  for (const [filter, count] of [
    ["HAS ANCESTOR KEY(__kind__, 'Thing')", 3],
    [">= KEY(__kind__, 'Thing', __property__, 'n')", 2],
  ] as const)
    expect(
      (await gql(`SELECT __key__ FROM __property__ WHERE __key__ ${filter}`)).batch.entityResults,
    ).toHaveLength(count);
});
