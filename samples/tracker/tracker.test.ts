/** Run with `npm run sample:fixtures`. Only the import of the runner would differ under Vitest or Jest. */
import assert from "node:assert/strict";
import { afterEach, beforeEach, test } from "node:test";
import { Datastore, Entity, memory } from "ancestore";
import { factory, fixture, openTestDatastore, ref, seed, type TestDatastore } from "ancestore/testing";
import { openTracker, settings } from "./database.js";
import { addComment, countByStatus, openIssue } from "./issues.js";
import { Comment, Issue, Label, Project, User } from "./models.js";
import { closeStaleIssues, DAY } from "./nightly.js";

// Seeded once. Each test works on a fork, so none sees another's writes.
const seeded = await openTestDatastore(settings);
const { support, shop, bug, crash } = await seed(seeded, {
  support: fixture(User, { handle: "support", name: "Support" }),
  shop: fixture(Project, { slug: "shop", name: "Web shop", lastNumber: 1 }),
  bug: fixture(Label, { name: "bug" }),
  crash: fixture(Issue, {
    parent: ref("shop"),
    number: 1,
    title: "It crashes",
    author: ref("support"),
    labels: [ref("bug")],
  }),
});
const waiting = factory(Issue, (n) => ({
  parent: shop.key,
  number: 100 + n,
  title: `Question ${n}`,
  status: "waiting",
  author: support.key,
}));
const form = { title: "New", author: support.key.urlsafe() };

let db: TestDatastore;
beforeEach(async () => {
  db = await seeded.fork();
});
afterEach(() => db.close());

void test("issues that are opened at once get consecutive numbers", async () => {
  const issues = await Promise.all([1, 2, 3].map(() => openIssue(db, shop.key, form)));
  assert.deepEqual(issues.map(({ number }) => number).sort(), [2, 3, 4]);
});

void test("a bad form or a failed write uses up no number", async () => {
  await assert.rejects(openIssue(db, shop.key, { ...form, title: " " }), { code: "INVALID_VALUE" });
  db.faults.fail({ on: "write" });
  await assert.rejects(openIssue(db, shop.key, form), { code: "ENGINE_FAILURE" });
  assert.equal((await openIssue(db, shop.key, form)).number, 2);
});

void test("a deleted label leaves its issues, and an author cannot be deleted", async () => {
  await db.delete(bug.key);
  assert.deepEqual((await db.get(crash.key))?.labels, []);
  await assert.rejects(db.delete(support.key), { code: "REFERENCED" });
});

void test("the nightly job closes what has waited for 30 days, once", async () => {
  await waiting.createAll(db, 120);
  const answered = await waiting.create(db);
  db.clock.advance(20 * DAY);
  await waiting.create(db);
  await addComment(db, answered.key, { text: "Here it is." });
  db.clock.advance(11 * DAY);

  const runs = await Promise.all([1, 2].map(() => closeStaleIssues(db, db.clock.now())));
  assert.deepEqual(runs.sort(), [0, 120]);
  assert.deepEqual(Object.fromEntries(await countByStatus(db, shop.key)), {
    open: 2,
    waiting: 1,
    closed: 120,
  });
  assert.equal(await db.query(Comment).count(), 121);
});

void test("the migration gives old issues a status", async () => {
  const engine = memory();
  await using old = await Datastore.open({ engine });
  await old.putAll([
    new Entity(support.key, { name: "Support" }),
    ...[true, false].map(
      (done, i) => new Entity(Issue.key(i + 1, shop.key), { title: "Old", author: support.key, done }),
    ),
  ]);
  await using migrated = await openTracker({ engine });
  assert.deepEqual(Object.fromEntries(await countByStatus(migrated, shop.key)), {
    open: 1,
    waiting: 0,
    closed: 1,
  });
});
