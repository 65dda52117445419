import { logSlowQueries, type Handle } from "ancestore";
import { expect, onTestFinished, test, vi } from "vitest";
import { Article, models as searched } from "../../search/models.js";
import { open as openWith } from "../../support/engines.js";
import { collectWarnings } from "../../support/warnings.js";
import { open, Post } from "./models.js";

async function setUp(milliseconds = 0) {
  const db = await open();
  await db.create(Post.of({ slug: "secret", status: "secret", author: "secret" }));
  const logged: string[] = [];
  const stop = logSlowQueries(milliseconds, (text) => logged.push(text.replace(/\d+ ms/, "N ms")));
  onTestFinished(stop);
  /** Closing waits for the plans that are being worked out. */
  const entries = async () => (await db.close(), await new Promise(setImmediate), logged);
  return { db, stop, entries };
}

const unindexed = (db: Handle) => db.query(Post).where("status", "=", "secret").orderBy("score", "desc");

const ADVICE = 'Add @Index("status", "-score") to Post.';

test("a slow query is logged with its plan, the index to add in field names, and no value", async () => {
  const { db, entries } = await setUp();
  await unindexed(db).all();
  expect(await entries()).toMatchInlineSnapshot(`
    [
      "Slow query.all, N ms: SELECT * FROM Post WHERE status = ? ORDER BY score DESC
    sort in memory by -score
      scan index Post.st with st fixed
    This query reads more than it returns. Add @Index("status", "-score") to Post.",
    ]
  `);
});

test("a query that an index serves gets no advice", async () => {
  const { db, entries } = await setUp();
  await db.query(Post).where("author", "=", "secret").orderBy("score", "desc").page();
  await db.query(Post).where("status", "=", "secret").count();
  expect(await entries()).toMatchInlineSnapshot(`
    [
      "Slow query.page, N ms: SELECT * FROM Post WHERE author = ? ORDER BY score DESC
    scan composite index Post(author, -score) with author fixed backwards",
      "Slow query.count, N ms: SELECT * FROM Post WHERE status = ?
    scan index Post.st with st fixed",
    ]
  `);
});

test("keys in a filter, an ancestor or GQL are not logged", async () => {
  const { db, entries } = await setUp();
  await db.query(Post).where("key", ">=", Post.key("secret")).keys();
  await db.query(Post).ancestor(Post.key("secret")).orderBy("score").all();
  await db.gql`SELECT * FROM Post WHERE author IN ARRAY('secret', 'secret2')`;
  expect(await entries()).toEqual(Array(3).fill(expect.not.stringMatching(/secret|No plan/)));
});

test("a query in a transaction is logged with its plan, and the transaction commits", async () => {
  const { db, entries } = await setUp();
  await db.transaction(async (tx) => {
    await tx.put(Post.of({ slug: "b" }));
    return unindexed(tx).first();
  });
  expect(await db.has(Post.key("b"))).toBe(true);
  expect(await entries()).toEqual([expect.stringContaining(ADVICE)]);
});

test("a query that ends after close is logged without a plan", async () => {
  const { db, entries } = await setUp();
  const [found, logged] = await Promise.all([unindexed(db).all(), entries()]);
  expect(found).toHaveLength(1);
  expect(logged).toEqual([expect.stringMatching(/^Slow query\.all, .*\nNo plan: CLOSED$/)]);
});

test("a quick query is not logged", async () => {
  const { db, entries } = await setUp(60_000);
  await unindexed(db).all();
  expect(await entries()).toEqual([]);
});

test("nothing is logged for what is no query, or once it is stopped", async () => {
  const { db, stop, entries } = await setUp();
  await db.get(Post.key("secret"));
  stop();
  await unindexed(db).all();
  expect(await entries()).toEqual([]);
});

test("a logger that fails is a warning, and the query still succeeds", async () => {
  const [db, warnings] = [await open(), collectWarnings()];
  onTestFinished(logSlowQueries(0, () => Promise.reject(new Error("The disk is full."))));
  expect(await unindexed(db).all()).toEqual([]);
  await vi.waitFor(() => expect(warnings).toEqual([expect.stringContaining("The disk is full.")]));
});

test("bad arguments are refused", () => {
  expect(() => logSlowQueries(-1)).toThrow(/milliseconds must be a whole number/);
  expect(() => logSlowQueries(1, console as never)).toThrow(/must be a function/);
});

test("a search is logged as one, and not as a scan", async () => {
  const { entries } = await setUp();
  const db = await openWith({ models: searched });
  await db.query(Article).where("status", "=", "secret").search("secret");
  await db.close();
  expect(await entries()).toEqual([
    "Slow query.search, N ms: SELECT * FROM Article WHERE status = ? SEARCH ?\nfilter entities on status\n  rank by the text index of Article",
  ]);
});
