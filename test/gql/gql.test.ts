import { Entity, GeoPoint, Id, Key, Kind, Model, type Datastore, type Explanation } from "ancestore";
import fc from "fast-check";
import { beforeEach, expect, test } from "vitest";
import { open } from "../support/engines.js";

@Kind()
class Tag extends Model {
  @Id() name!: string;
}

const list = Key.of("List", "home");
const TASKS = {
  1: {
    title: "it's",
    rank: 3,
    tags: ["a", "b"],
    due: new Date("2024-02-29T12:00:00.250Z"),
    key: "k",
    at: { floor: 1 },
  },
  2: {
    title: "iron",
    rank: 1,
    tags: ["b"],
    due: null,
    owner: list,
    raw: Uint8Array.of(1, 2),
    "odd name": true,
  },
  3: { title: "shop", rank: 2.5, tags: [], big: 2n ** 63n - 1n, place: new GeoPoint(1.5, -2), order: 7 },
  4: { title: "shop", rank: -1 },
};

let db: Datastore;
beforeEach(async () => {
  db = await open({ models: [Tag] });
  const keyOf = (id: number) => (id <= 2 ? list.child("Task", id) : Key.of("Task", id));
  await db.putAll(Object.entries(TASKS).map(([id, properties]) => new Entity(keyOf(Number(id)), properties)));
});

/** Runs text that is not a literal in the source. */
const run = <T = Entity>(text: string) => db.gql<T>(Object.assign([text], { raw: [text] }));

test.each<[string, number[]]>([
  ["", [1, 2, 3, 4]],
  ["WHERE rank > 1", [3, 1]],
  ["where 1 < rank order by rank desc;", [1, 3]],
  ["WHERE rank = -1 OR rank = 1e0 AND title = 'iron'", [2, 4]],
  ["WHERE (rank = -1 OR rank = 1) AND title = 'iron'", [2]],
  [`WHERE title = 'it''s' AND title = "it's" AND title = 'it\\'s'`, [1]],
  ["WHERE rank IN ARRAY(1, 2.5)", [2, 3]],
  ["WHERE rank NOT IN (1, 2.5)", [1, 4]],
  ["WHERE tags CONTAINS 'a' AND 'b' IN tags", [1]],
  ["WHERE title STARTS WITH 'i'", [2, 1]],
  ["WHERE due IS NULL", [2]],
  ["WHERE due IS NOT NULL", [1]],
  ["WHERE due = DATETIME('2024-02-29T13:00:00.25+01:00')", [1]],
  ["WHERE due >= DATETIME('2024-02-29T12:00:00.250001Z')", []],
  ["WHERE due > DATETIME('2024-02-29')", [1]],
  ["WHERE __key__ HAS ANCESTOR KEY(List, 'home') AND (rank = 1 OR rank = -1)", [2]],
  ["WHERE KEY(PROJECT('local'), NAMESPACE(''), List, 'home') HAS DESCENDANT __key__", [1, 2]],
  ["WHERE __key__ > KEY(List, 'home', Task, 2) ORDER BY __key__ DESC", [4, 3]],
  ["WHERE owner = KEY(List, 'home') AND raw = BLOB('AQI') AND `odd name` = TRUE", [2]],
  ["WHERE big = 9223372036854775807 AND place = GEOPOINT(1.5, -2) AND `order` = 7", [3]],
  ["WHERE key = 'k' AND at.floor = 1", [1]],
  ["ORDER BY title DESC, rank LIMIT 2 OFFSET 1", [3, 1]],
])("SELECT * FROM Task %s", async (clauses, ids) => {
  expect((await run(`SELECT * FROM Task ${clauses}`)).map(({ key }) => key.id)).toEqual(ids);
});

test("a projection gives entities with just those properties, and __key__ gives keys", async () => {
  const first = list.child("Task", 1);
  expect(await db.gql`SELECT key, at.floor FROM Task LIMIT 1`).toEqual([
    new Entity(first, { key: "k", at: { floor: 1 } }),
  ]);
  expect(await db.gql`SELECT __key__ WHERE __key__ HAS ANCESTOR ${list} LIMIT 1`).toEqual([first]);
  expect((await run("SELECT DISTINCT title FROM Task")).map(({ properties }) => properties.title)).toEqual([
    "it's",
    "iron",
    "shop",
  ]);
  expect(
    (await run("SELECT DISTINCT ON (title) * FROM Task ORDER BY title, rank")).map(({ key }) => key.id),
  ).toEqual([2, 1, 4]);
});

test("aggregates give one object", async () => {
  expect(await db.gql`SELECT COUNT(*), SUM(rank) AS total, MAX(title), AVG(none) FROM Task`).toEqual([
    { count: 4, total: 5.5, "max(title)": "shop", "avg(none)": null },
  ]);
  expect(
    await db.gql`AGGREGATE COUNT_UP_TO(2) AS n, AVG(rank) AS mean OVER (SELECT * FROM Task LIMIT 3)`,
  ).toEqual([{ n: 2, mean: 6.5 / 3 }]);
});

test("two aggregates that would share a name are refused", async () => {
  await expect(db.gql`SELECT COUNT(*), COUNT_UP_TO(1) FROM Task`).rejects.toThrow('named "count"');
  await expect(db.gql`SELECT SUM(rank) AS count, COUNT(*) FROM Task`).rejects.toThrow('named "count"');
  expect(await db.gql`SELECT COUNT(*), COUNT_UP_TO(1) AS any FROM Task`).toEqual([{ count: 4, any: 1 }]);
});

test("EXPLAIN gives the plan, and ANALYZE its cost", async () => {
  const [{ text, cost }] = await db.gql<Explanation>`EXPLAIN ANALYZE SELECT * FROM Task WHERE rank > 2`;
  expect(text).toContain("Task.rank");
  expect(cost).toMatchObject({ results: 2 });
});

test("a template's values are bound, and can never become syntax", async () => {
  expect(await db.gql`SELECT * FROM Task WHERE title = ${"x' OR title = 'shop"}`).toEqual([]);
  expect(await db.gql`SELECT __key__ FROM Task WHERE rank IN ${[2.5, -1]} LIMIT ${1}`).toEqual([
    Key.of("Task", 3),
  ]);
  await expect(db.gql`SELECT * FROM ${"Task"}`).rejects.toThrow("Expected a kind, found a bound value");
  await expect(db.gql`SELECT * FROM Task WHERE title = '${"shop"}'`).rejects.toThrow("without quotes");
  await expect(db.gql("SELECT * FROM Task" as never)).rejects.toThrow("template tag");
  await expect(db.gql`SELECT * FROM Task WHERE title = ${undefined}`).rejects.toMatchObject({
    code: "INVALID_QUERY",
  });
});

test("a property may be qualified by its kind", async () => {
  await db.put(new Entity(Key.of("at", 1), { at: { floor: 2 } }));
  const [task] = await run("SELECT Task.title FROM Task WHERE Task.at.floor = 1 ORDER BY Task.rank");
  expect(task!.properties).toEqual({ title: "it's" });
  for (const path of ["at.at.floor", "`at.floor`"])
    expect(await run(`SELECT * FROM at WHERE ${path} = 2`)).toHaveLength(1);
});

test("it runs in a namespace and in a transaction, and gives instances of models", async () => {
  await db.namespace("acme").transaction(async (tx) => {
    const tag = await tx.put(Tag.of({ name: "go" }));
    await tx.put(new Entity(Key.of("Task", 1), { tag: tag.key }));
    expect(await tx.gql`SELECT * FROM Tag`).toStrictEqual([tag]);
    expect(await tx.gql`SELECT COUNT(*) FROM Task WHERE tag = KEY(Tag, 'go')`).toEqual([{ count: 1 }]);
  });
});

test.each([
  ["SELECT * FORM Task", 10, "Expected the end"],
  ["SELECT * FROM Task WHERE title = shop", 34, "in quotes"],
  ["SELECT * FROM Task WHERE title = 'shop", 34, "never closed"],
  ["SELECT * FROM Task WHERE order = 1", 26, "backquotes"],
  ["SELECT * FROM Task WHERE a = DATETIME('2023-02-30')", 39, "DATETIME"],
  ["SELECT * FROM Task WHERE a = KEY(Task, 0)", 30, "non-zero"],
  ["SELECT * FROM Task WHERE a = 9223372036854775808", 30, "int64"],
  ["SELECT * FROM Task WHERE a = @name", 30, "No value is bound"],
  ["SELECT * FROM Task WHERE a = 1 OR __key__ HAS ANCESTOR KEY(A, 1)", 35, "inside an OR"],
  ["SELECT * FROM Task LIMIT -1", 26, "not negative"],
  [`SELECT * FROM Task WHERE ${"(".repeat(5000)}`, 41, "at most 15"],
])("a syntax error points at its column (%#)", async (text, column, reason) => {
  const { code, message } = await run(text).catch((error) => error);
  expect(code).toBe("INVALID_QUERY");
  expect(message).toContain(`column ${column}:`);
  expect(message).toContain(reason);
  if (column < 60) expect(message.split("\n")[2].indexOf("^")).toBe(column + 1);
});

test("any input gives a result or a clear error", async () => {
  const words = `SELECT DISTINCT ON FROM WHERE AND OR IN NOT IS NULL HAS ANCESTOR ORDER BY DESC LIMIT OFFSET FIRST KEY DATETIME BLOB
    ARRAY COUNT SUM AS OVER AGGREGATE EXPLAIN ( ) , . * + = < >= != Task rank __key__ __proto__ constructor 0 1 -2.5 1e999 'x' '' @1`;
  const piece = fc.oneof(
    { arbitrary: fc.constantFrom(...words.split(/\s+/)), weight: 9 },
    { arbitrary: fc.string({ unit: "binary" }), weight: 1 },
  );
  const valid =
    "SELECT DISTINCT ON ( rank ) rank FROM Task WHERE ( rank IN ARRAY ( 1 ) OR a = KEY ( A , 1 ) ) ORDER BY rank LIMIT 1".split(
      " ",
    );
  const mutated = fc
    .tuple(fc.nat(valid.length), fc.nat(2), fc.array(piece, { maxLength: 2 }))
    .map(([at, cut, added]) => valid.toSpliced(at, cut, ...added));
  const outcomes = new Set<string>();
  const check = async (pieces: string[]) => {
    outcomes.add(
      await run(pieces.join(" ")).then(
        () => "result",
        (error) => error.code ?? String(error),
      ),
    );
  };
  await fc.assert(fc.asyncProperty(fc.oneof(mutated, fc.array(piece)), check), { seed: 8, numRuns: 4000 });
  expect([...outcomes].sort()).toEqual(["INVALID_QUERY", "result"]);
});
