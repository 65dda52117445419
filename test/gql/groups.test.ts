import { Entity, Key, type Datastore } from "ancestore";
import { beforeEach, expect, test } from "vitest";
import { open } from "../support/engines.js";

const ISSUES = [
  { status: "open", points: 3, tags: ["a", "b", "a"], at: { floor: 1 } },
  { status: "open", points: 5, tags: ["b"], at: { floor: 2 } },
  { status: "open", points: 1, at: { floor: 1 } },
  { status: "closed", points: 20 },
  { status: "stuck" },
  { status: null, points: 2 },
  { points: 100 },
];

let db: Datastore;
beforeEach(async () => {
  db = await open();
  await db.putAll(ISSUES.map((properties, i) => new Entity(Key.of("Issue", i + 1), properties)));
});

const run = (text: string) => db.gql<object>(Object.assign([text], { raw: [text] }));

test("each group is one flat object, in the order of the groups", async () => {
  expect(
    await db.gql`SELECT status, COUNT(*) AS n, SUM(points) FROM Issue WHERE points > ${1} GROUP BY status`,
  ).toEqual([
    { status: null, n: 1, "sum(points)": 2 },
    { status: "closed", n: 1, "sum(points)": 20 },
    { status: "open", n: 2, "sum(points)": 8 },
  ]);
});

test.each<[string, string, unknown[][]]>([
  ["status", "status", [[null], ["closed"], ["open"], ["stuck"]]],
  [
    "COUNT(*), tags",
    "tags",
    [
      [1, "a"],
      [2, "b"],
    ],
  ],
  [
    "at.floor, Issue.status, MAX(points)",
    "status, at.floor",
    [
      [1, "open", 3],
      [2, "open", 5],
    ],
  ],
  ["COUNT_UP_TO(2)", "status, status", [[1], [1], [2], [1]]],
  [
    "AVG(points), MIN(points)",
    "status OFFSET 2",
    [
      [3, 1],
      [null, null],
    ],
  ],
  [
    "status, COUNT(*) AS n",
    "status ORDER BY n DESC LIMIT 2",
    [
      ["open", 3],
      [null, 1],
    ],
  ],
  [
    "status, COUNT(*)",
    "status ORDER BY count, status DESC LIMIT 2 OFFSET 1",
    [
      ["closed", 1],
      [null, 1],
    ],
  ],
  ["status AS s", "status ORDER BY s DESC LIMIT 1", [["stuck"]]],
  ["status", "status ORDER BY AVG(points)", [["stuck"], [null], ["open"], ["closed"]]],
  ["SUM(points)", "status ORDER BY status DESC", [[0], [9], [20], [2]]],
  ["SUM(points) AS status", "status ORDER BY status DESC", [[20], [9], [2], [0]]],
  ["status", "status LIMIT 0", []],
  ["COUNT(*)", "absent", []],
])("SELECT %s with GROUP BY %s gives its groups", async (selected, rest, rows) => {
  expect((await run(`SELECT ${selected} FROM Issue GROUP BY ${rest}`)).map(Object.values)).toEqual(rows);
});

test("GROUP can name a kind, a property and an alias", async () => {
  await db.putAll([1, 2].map((id) => new Entity(Key.of("Group", id), { group: "g" })));
  expect(await run("SELECT group FROM Group WHERE group = 'g' ORDER BY group")).toHaveLength(2);
  expect(await run("SELECT COUNT(*) AS group FROM Group")).toEqual([{ group: 2 }]);
  expect(await run("select group, count(*) as GROUP from Group group by group order by GROUP")).toEqual([
    { group: "g", GROUP: 2 },
  ]);
});

test("groups are those of the handle's namespace, and include a transaction's own writes", async () => {
  const groups = await db.namespace("acme").transaction(async (tx) => {
    await tx.put(new Entity(Key.of("Issue", 1), { status: "new" }));
    return tx.gql`SELECT status, COUNT(*) FROM Issue GROUP BY status`;
  });
  expect(groups).toEqual([{ status: "new", count: 1 }]);
});

test.each([
  ["SELECT status, ^points FROM Issue GROUP BY status", '"points" is not grouped'],
  ["SELECT status FROM Issue GROUP BY status ORDER BY ^points", '"points" is not grouped'],
  ["SELECT ^* FROM Issue GROUP BY status", "not *"],
  ["SELECT ^DISTINCT status FROM Issue GROUP BY status", "Remove DISTINCT"],
  ["SELECT status, ^COUNT(*) AS status FROM Issue GROUP BY status", "Two columns"],
  ["SELECT COUNT(*), ^status FROM Issue", "Add GROUP BY"],
  ["SELECT ^status AS s FROM Issue", "only with GROUP BY"],
  ["SELECT * FROM Issue ORDER BY ^COUNT(*)", "Add GROUP BY"],
  ["SELECT status FROM Issue LIMIT 1 ^GROUP BY status", "WHERE, GROUP BY, ORDER BY"],
  ["AGGREGATE COUNT(*) OVER (SELECT status FROM Issue ^GROUP BY status)", "inside OVER"],
])("%s is refused at the mark", async (marked, problem) => {
  const refusal = expect(run(marked.replace("^", ""))).rejects;
  await refusal.toMatchObject({ code: "INVALID_QUERY", message: expect.stringContaining(problem) });
  await refusal.toThrow(`column ${marked.indexOf("^") + 1}:`);
});

test("EXPLAIN does not take groups", async () => {
  await expect(run("EXPLAIN SELECT status FROM Issue GROUP BY status")).rejects.toThrow("EXPLAIN takes");
});
