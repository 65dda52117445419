import {
  BeforeDelete,
  defineModel,
  Entity,
  Key,
  memory,
  Kind,
  Model,
  Property,
  type Datastore,
  type ModelDefinition,
} from "ancestore";
import { expect, test } from "vitest";
import { fails } from "../../model/failures.js";
import { onEachEngine, open } from "../../support/engines.js";
import { ada, bob, Issue, Label, models, people, User } from "../tracker.js";

const issue = (id: number, values: Partial<Issue> = {}) => Issue.of({ id, ...values } as object);
const ids = async (db: Pick<Datastore, "query">) => (await db.query(Issue).keys()).map(({ id }) => id);

/** A model of the kind `Note` with this definition. */
const note = (definition: ModelDefinition) =>
  defineModel(
    class Note extends Model {
      [field: string]: unknown;
    },
    definition,
  );

onEachEngine((engine) => {
  test("a write that points at an absent entity is refused whole, whoever makes it", async () => {
    const db = await engine.open({ models, strictModels: true });
    const refused = await fails(
      db.putAll([issue(1), issue(2, { reviews: [{ by: ada, verdict: "" }] })]),
      "MISSING_REFERENCE",
      "/User:ada",
    );
    expect(refused.issues).toMatchObject([{ path: "reviews.by" }]);
    await fails(db.put(new Entity(Issue.key(1), { author: ada })), "MISSING_REFERENCE");
    await fails(db.put(new Entity(Issue.key(1), { author: "ada" })), "INVALID_VALUE");
    await fails(db.put(issue(1, { author: Label.key("ada") as never })), "INVALID_VALUE", 'kind "User"');
    expect(await ids(db)).toEqual([]);
    await db.putAll([issue(1, { author: ada, partOf: Issue.key(1), seeAlso: Issue.key(99) }), ...people()]);
    expect(await ids(db)).toEqual([1]);
  });

  test("restrict refuses a delete, unless the referrer goes in the same commit", async () => {
    const db = await engine.open({ models });
    await db.putAll([...people(), issue(1), issue(2, { author: ada, partOf: Issue.key(1) })]);
    await fails(db.deleteAll([bob, ada]), "REFERENCED", "/Issue:2");
    await fails(db.query(User).deleteAll(), "REFERENCED");
    expect(await db.query(User).count()).toBe(2);
    await db.deleteAll([ada, Issue.key(1)]);
    expect([await ids(db), await db.has(ada)]).toEqual([[], false]);
  });

  test("clear takes the key out of single fields, arrays and embedded objects, for the cache and the log too", async () => {
    const db = await engine.open({ models, cache: true, changes: { retain: { age: 1e9 } } });
    const [bug, ui] = await db.putAll([Label.of({ name: "bug" }), Label.of({ name: "ui" }), ...people()]);
    const reviews = [ada, bob].map((by) => ({ by, verdict: "good" }));
    const stale = await db.put(issue(1, { assignee: ada, labels: [bug!.key, ui!.key, bug!.key], reviews }));
    await db.get(stale.key);
    const after = await db.lastChangeOffset();
    await db.deleteAll([ada, bug!.key]);
    const cleared = {
      assignee: undefined,
      labels: [ui!.key],
      reviews: [{ by: undefined, verdict: "good" }, reviews[1]],
    };
    expect(await db.get(stale.key)).toMatchObject(cleared);
    expect((await db.changes({ after, kind: Issue }).next()).value).toMatchObject({
      type: "update",
      entity: cleared,
    });
    await fails(db.update(stale), "CONFLICT");
    expect((await db.check()).problems).toEqual([]);
  });

  test("a cascade follows chains and cycles, in a transaction too, and a rollback brings all back", async () => {
    const db = await engine.open({ models });
    await db.putAll([1, 2, 3].map((id) => issue(id, { partOf: Issue.key((id % 3) + 1) })).concat(issue(4)));
    const undone = db.transaction(async (tx) => {
      await tx.delete(Issue.key(2));
      expect(await ids(tx)).toEqual([4]);
      await fails(tx.put(issue(5, { partOf: Issue.key(1) })), "MISSING_REFERENCE");
      throw new RangeError("undo");
    });
    await expect(undone).rejects.toThrow("undo");
    expect(await ids(db)).toEqual([1, 2, 3, 4]);
    await db.delete(Issue.key(2));
    expect(await ids(db)).toEqual([4]);
  });

  test("of a write that refers and a delete that race, one gives way", async () => {
    const location = await engine.locate();
    const [one, two] = [await open({ ...location, models }), await open(location)];
    for (let id = 1; id <= 15; id++) {
      const { key } = await one.put(User.of({ handle: `${id}` }));
      const write =
        id % 2
          ? one.put(issue(id, { author: key }))
          : one.transaction((tx) => tx.put(issue(id, { author: key })));
      const outcomes = await Promise.allSettled([write, two.delete(key)]);
      expect(outcomes.filter(({ status }) => status === "rejected")).toHaveLength(1);
    }
    expect((await one.check()).problems).toEqual([]);
  });

  test("a tree or a query whose members restrict each other is deleted, however the batches fall", async () => {
    const db = await engine.open({ models });
    const parent = Key.of("Project", 1);
    const users = Array.from({ length: 80 }, (_, i) => User.of({ parent, handle: `${i}` }));
    await db.putAll([...users, ...users.map((user, i) => Issue.of({ parent, id: i + 1, author: user.key }))]);
    const outside = await db.put(issue(1, { author: users[40]!.key }));
    await fails(db.deleteTree(parent), "REFERENCED");
    await db.delete(outside);
    expect(await db.deleteTree(parent)).toBe(160);
  });

  test("a rule over data that dangles is refused with the offenders, and is built once they are mended", async () => {
    const location = await engine.locate();
    const plain = await open(location);
    await plain.putAll([
      new Entity(ada),
      ...[ada, bob].map((author, i) => new Entity(Issue.key(i + 1), { author })),
    ]);
    const { message } = await fails(
      open({ ...location, models }),
      "MISSING_REFERENCE",
      '/Issue:2: "author" refers to /User:bob',
    );
    expect(message).not.toContain("/Issue:1");
    expect((await plain.indexes()).map(({ name }) => name)).not.toContain("Issue(references: author)");
    await plain.put(new Entity(bob));
    await open({ ...location, models });
    await fails(plain.delete(bob), "REFERENCED");
  });
});

test("references stay within a namespace, and have one spelling there", async () => {
  const db = await open({ models });
  const acme = db.namespace("acme");
  await db.putAll(people());
  await fails(acme.put(issue(1, { author: ada })), "MISSING_REFERENCE");
  const [placed] = await acme.putAll(people());
  await fails(db.put(issue(1, { author: placed!.key })), "INVALID_VALUE", "author");
  await fails(
    db.namespace("other").put(issue(1, { seeAlso: Key.of("Issue", 1, { namespace: "acme" }) })),
    "INVALID_VALUE",
  );
  await acme.putAll([
    issue(1, { assignee: ada }),
    issue(2, { assignee: placed!.key }),
    new Entity(Issue.key(3), { assignee: ada }),
  ]);
  expect((await acme.get(Issue.key(1)))?.assignee).toEqual(placed!.key);
  await db.delete(ada);
  expect(await acme.query(Issue).where("assignee", "=", ada).count()).toBe(3);
  await acme.delete(ada);
  expect(await acme.query(Issue).where("assignee", "=", null).count()).toBe(3);
});

test("long keys that an index row cuts to the same bytes are told apart", async () => {
  const db = await open({ models });
  const [one, two] = await db.putAll(["a", "b"].map((end) => User.of({ handle: "x".repeat(400) + end })));
  await db.put(issue(1, { author: one!.key }));
  await db.delete(two!);
  await fails(db.delete(one!), "REFERENCED");
});

test("a referrer that has expired holds nothing back, and a cascade runs no hooks", async () => {
  const hooks: unknown[] = [];
  const Note = note({
    properties: {
      by: { references: () => User, onDelete: "restrict" },
      about: { references: () => Label, onDelete: "cascade" },
    },
    expiresAt: "until",
  });
  Object.assign(Note.prototype, { leaving: () => hooks.push("ran") });
  BeforeDelete()(Note.prototype, "leaving", {});
  let now = 0;
  const db = await open({ models: [User, Label, Note], clock: () => now });
  const [label] = await db.putAll([Label.of({ name: "a" }), ...people()]);
  await db.putAll([Note.of({ by: ada, until: new Date(5) }), Note.of({ about: label!.key })]);
  now = 5;
  await db.deleteAll([ada, label!.key]);
  expect([await db.query(Note).count(), hooks, (await db.check()).ok]).toEqual([0, [], true]);
});

test("a rule is listed, outlasts its model, refuses a rival, and goes with dropIndex", async () => {
  const engine = memory();
  const by = (onDelete?: "cascade" | "restrict") => [
    User,
    note({ properties: { by: { references: () => User, onDelete } } }),
  ];
  const first = await open({ engine, models: by("restrict") });
  const name = "Note(references: by)";
  expect(await first.indexes()).toContainEqual({
    name,
    kind: "Note",
    type: "reference",
    state: "ready",
    target: "User",
    onDelete: "restrict",
  });
  await fails(first.dropIndex(name), "INVALID_ARGUMENT", "still declares");
  await fails(open({ engine, models: by("cascade") }), "INVALID_MODEL", "dropIndex");
  const plain = await open({ engine });
  await fails(plain.dropIndex("Note.by"), "INVALID_ARGUMENT", name);
  await (await open({ engine, models: by() })).dropIndex(name);
  await plain.put(new Entity(Key.of("Note", 1), { by: ada }));
  await first.put(new Entity(Key.of("Note", 2), { by: ada }));
});

test("a target cannot expire, whichever is declared first", async () => {
  const expiring = defineModel(class User extends Model {}, { expiresAt: "until" });
  const referring = note({ properties: { by: { references: () => User, onDelete: "cascade" } } });
  for (const [first, second] of [
    [expiring, referring],
    [referring, expiring],
  ]) {
    const engine = memory();
    await open({ engine, models: [first!] });
    await fails(open({ engine, models: [second!] }), "INVALID_MODEL", "expire");
  }
});

class Tree {
  owner?: Key;
  branch?: Tree;
}
defineModel(Tree, {
  properties: { owner: { references: () => User, onDelete: "clear" }, branch: () => Tree },
});

test.each<[string, object]>([
  ["index: false", { references: () => User, onDelete: "restrict", index: false }],
  ["cannot be cleared", { references: () => User, onDelete: "clear", required: true }],
  ["needs references", { onDelete: "cascade" }],
  ["takes onDelete", { references: () => User, onDelete: "nullify" }],
  ["must reference a model", { references: () => Tree }],
  ["must be Key", { references: () => User, type: String }],
  ["any depth", { type: () => Tree }],
])("a declaration that could not hold is refused: %s", async (reason, by) => {
  await fails(() => open({ models: [note({ properties: { by } })] }), "INVALID_MODEL", reason);
});

test("a body's reference must be one key of the right kind", async () => {
  const refused = await fails(
    () =>
      Issue.fromJSON({
        author: Label.key("a").urlsafe(),
        assignee: [ada.urlsafe()],
        labels: [ada.urlsafe()],
      }),
    "INVALID_VALUE",
  );
  expect(refused.issues?.map(({ path }) => path)).toEqual(["assignee", "author", "labels[0]"]);
  expect(Issue.fromJSON({ author: ada.urlsafe() }).author).toEqual(ada);
});

test("a field that a stored getter reads cannot be cleared", async () => {
  class Task extends Model {
    @Property(String) title = "";
    @Property(Key, { references: () => User, onDelete: "clear" }) assignee?: Key<User>;
    @Property(String) get lowerTitle() {
      return this.title.toLowerCase();
    }
    isTaken() {
      const { assignee } = this;
      return assignee !== undefined;
    }
  }
  @Kind()
  class Plain extends Task {}
  @Kind()
  class Direct extends Task {
    @Property(Boolean) get stale() {
      return this.title !== "" && !this.assignee;
    }
  }
  @Kind()
  class Indirect extends Task {
    @Property(Boolean) get stale() {
      return this.isTaken();
    }
  }
  await open({ models: [User, Plain] });
  for (const model of [Direct, Indirect])
    await fails(open({ models: [User, model] }), "INVALID_MODEL", `${model.name}.stale`, "assignee");
});
