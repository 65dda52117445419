import {
  AfterLoad,
  Entity,
  Id,
  Key,
  Kind,
  memory,
  Model,
  Property,
  Query,
  type Engine,
  type ReadHandle,
} from "ancestore";
import { instanceToPlain } from "class-transformer";
import { expect, test } from "vitest";
import { fails } from "../../model/failures.js";
import { storedAt } from "../../model/stored.js";
import { onEachEngine, open } from "../../support/engines.js";
import { ada, bob, Issue, Label, models, people, User } from "../tracker.js";

const labels = () => ["bug", "ui"].map((name) => Label.of({ name }));
const [bug, ui] = [Label.key("bug"), Label.key("ui")];

onEachEngine((engine) => {
  test("every way to run a query includes references, parents and functions, to any depth", async () => {
    const db = (await engine.open({ models, cache: true })).namespace("acme");
    const first = Issue.of({ id: 1, parent: ada, author: bob, labels: [ui, bug], seeAlso: Issue.key(9) });
    await db.putAll([...people(), ...labels(), first, Issue.of({ id: 2, partOf: first.key, assignee: ada })]);
    const query = Query.from(Issue)
      .where("author", "=", bob)
      .include({ author: true, assignee: true, labels: true, seeAlso: true, parent: true })
      .include({
        parts: (issue, db) =>
          db.query(Issue).where("partOf", "=", issue.key).include({ assignee: true }).all(),
      });
    const iterated = [];
    for await (const issue of db.query(query)) iterated.push(issue);
    const runs = [
      iterated[0],
      await db.query(query).first(),
      (await db.query(query).all())[0],
      (await db.query(query).page()).items[0],
    ];
    for (const issue of [...runs, await db.transaction((tx) => tx.query(query).first())]) {
      expect(issue?.included).toMatchObject({
        author: { handle: "bob" },
        assignee: undefined,
        labels: [{ name: "ui" }, { name: "bug" }],
        seeAlso: undefined,
        parent: { handle: "ada" },
        parts: [{ id: 2, included: { assignee: { handle: "ada" } } }],
      });
    }
  });

  test("the functions read the query's own snapshot, and in a transaction its writes", async () => {
    const db = await engine.open({ models });
    await db.putAll([...people(), Issue.of({ author: ada })]);
    const late = async (_: Issue, inner: ReadHandle) => {
      await db.put(User.of({ key: ada, org: "changed" }));
      return (await inner.get(ada))?.org;
    };
    expect((await db.query(Issue).include({ late }).first())?.included.late).toBeUndefined();
    await db.transaction(async (tx) => {
      await tx.put(User.of({ key: ada, org: "mine" }));
      expect(
        (await tx.include((await tx.query(Issue).first())!, { author: true })).included.author?.org,
      ).toBe("mine");
    });
  });
});

test("a list takes the same number of engine calls however long it is, and reads each key once", async () => {
  const inner = memory();
  const calls: number[] = [];
  const engine: Engine = {
    async open(options) {
      const connection = await inner.open(options);
      const snapshot = async () => {
        const real = await connection.snapshot();
        return { ...real, get: (keys: readonly string[]) => (calls.push(keys.length), real.get(keys)) };
      };
      return { ...connection, snapshot };
    },
  };
  const db = await open({ engine, models });
  await db.putAll([...people(), ...labels()]);
  await db.putAll(
    Array.from({ length: 100 }, (_, i) => Issue.of({ author: i % 2 ? ada : bob, labels: [bug, ui] })),
  );
  for (const limit of [10, 100]) {
    calls.length = 0;
    const spec = {
      author: true,
      labels: true,
      again: async (issue: Issue, db: ReadHandle) => (await null, db.get(issue.author!)),
    } as const;
    await db.query(Issue).limit(limit).include(spec).all();
    // The catalog, and then the four entities that are referred to.
    expect(calls).toEqual([1, 4]);
  }
});

test("included is never stored, and JSON shows it under each model's own rules", async () => {
  const db = await open({ models });
  await db.putAll([...people(), Issue.of({ id: 1, author: ada })]);
  const shown = { included: { author: { key: ada.urlsafe(), handle: "ada" } } };
  const [issue] = await db.query(Issue).include({ author: true }).all();
  const row = await db.query(Issue).select("author").include({ author: true }).first();
  const entity = await db.include(new Entity(Key.of("Note", 1), { author: ada }), { author: true });
  for (const result of [issue, row, entity])
    for (const json of [JSON.parse(JSON.stringify(result)), instanceToPlain(result)])
      expect(json.included).toEqual(shown.included);
  await db.update(issue!.patchFromJSON(shown));
  expect(await storedAt(db, issue!.key)).not.toHaveProperty("included");
});

test("included entities run their load hooks, and one that has expired is absent", async () => {
  @Kind()
  class Token extends Model {
    @Id(Number) id!: number;
    @Property([Key]) others: Key<Token>[] = [];
    loaded = false;
    @AfterLoad() async mark() {
      this.loaded = true;
    }
  }
  const db = await open({ models: [Token] });
  await db.put(Token.of({ id: 2 }));
  const { included } = await db.include(Token.of({ id: 1, others: [Token.key(2), Token.key(3)] }), {
    others: true,
  });
  expect(included.others).toMatchObject([{ id: 2, loaded: true }]);
});

test("a mistaken include is refused, changes no entity, and leaves the next call working", async () => {
  @Kind()
  class Bundle extends Model {
    @Property([String]) included: string[] = [];
  }
  const db = await open({ models: [...models, Bundle] });
  const issue = await db.put(Issue.of());
  await fails(db.query(Bundle).include({ parent: true }).all(), "INVALID_QUERY", 'its own "included"');
  await fails(
    db
      .query(Issue)
      .include({ status: true } as never)
      .all(),
    "INVALID_QUERY",
    "status",
  );
  await fails(
    db
      .query(Issue)
      .select("status")
      .include({ author: true } as never)
      .all(),
    "INVALID_QUERY",
    "selected",
  );
  await fails(db.include(issue, { unrun: (_, db) => db.query(Issue) }), "INVALID_QUERY", "Run it");
  await fails(db.include(issue, { write: (each, inner) => (inner as typeof db).put(each) }), "READ_ONLY");
  await expect(
    db.include(issue, { author: true, bad: () => Promise.reject(new RangeError("no")) }),
  ).rejects.toThrow("no");
  expect(issue).not.toHaveProperty("included");
  const { included } = await db.include(issue, { leaked: (_, inner) => [inner] });
  await fails(included.leaked[0]!.get(ada), "CLOSED");
});

test("load drops what was included, and it can be included again", async () => {
  const db = await open({ models });
  await db.putAll([...people(), Issue.of({ id: 1, assignee: ada })]);
  const issue = (await db.query(Issue).include({ assignee: true }).first())!;
  await db.modify(Issue.key(1), (stored) => void (stored.assignee = bob));
  await db.load(issue);
  expect(issue).not.toHaveProperty("included");
  expect((await db.include(issue, { assignee: true })).included.assignee?.handle).toBe("bob");
});

test("on the root handle, a function reads in the namespace of its entity", async () => {
  const db = await open({ models });
  const users = [];
  for (const [count, handle] of [db, db.namespace("a"), db.namespace("b")].entries()) {
    users.push(await handle.put(User.of({ handle: "ada" })));
    await handle.putAll(Array.from({ length: count }, () => Issue.of({ author: ada })));
  }
  const found = await db.include(users, {
    issues: (user, db) => db.query(Issue).where("author", "=", user.key).count(),
  });
  expect(found.map(({ included }) => included.issues)).toEqual([0, 1, 2]);
  await fails(
    db
      .query(Issue)
      .include({ "reviews.by": true } as never)
      .all(),
    "INVALID_QUERY",
    "function",
  );
});
