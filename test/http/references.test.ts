import { Id, Key, Kind, Model, Property, Query, type ReadHandle } from "ancestore";
import type { RequestScope } from "ancestore/express";
import { expect, test } from "vitest";
import { open } from "../support/engines.js";
import { onEachFramework, type Route } from "./frameworks.js";

@Kind()
class Org extends Model {
  @Id(String) name!: string;
}

@Kind({ parent: Org })
class User extends Model {
  @Id(String) handle!: string;
  @Property(String, { unique: true, name: "mail" }) email?: string;
  @Property(String, { unique: true, hidden: true }) token?: string;
}

class Review {
  @Property(Key, { references: () => User, onDelete: "clear" }) by?: Key<User>;
}

@Kind({ parent: Org })
class Issue extends Model {
  @Id(Number) id!: number;
  @Property(String) title = "";
  @Property(Key, { references: () => User, onDelete: "restrict", name: "by" }) author?: Key<User>;
  @Property([Key], { references: () => User }) watchers: Key<User>[] = [];
  @Property(() => [Review]) reviews: Review[] = [];
}

const [ours, theirs] = [Org.key("ours"), Org.key("theirs")];
const [ada, eve] = [User.key("ada", ours), User.key("eve", theirs)];
const abroad = Key.of("Org", "ours", "User", "ada", { namespace: "globex" }) as Key<User>;
const [own, mixed] = [Issue.key(1, ours), Issue.key(2, ours)];

/** Requests are confined to `ours` in the namespace acme. The issue `mixed` refers outside `ours`. */
async function tracker() {
  const db = await open({ models: [Org, User, Issue], cache: true });
  const acme = db.namespace("acme");
  await db.put(User.of({ key: abroad, email: "abroad@example.com" }));
  await acme.putAll([
    User.of({ key: ada, email: "ada@example.com", token: "secret" }),
    User.of({ key: eve, email: "eve@example.com" }),
    Issue.of({ key: own, author: ada }),
    Issue.of({ key: mixed, author: eve, watchers: [eve, ada], reviews: [{ by: eve }] }),
    Issue.of({ key: Issue.key(3, ours) }),
    Issue.of({ key: Issue.key(4, theirs), author: eve }),
  ]);
  // The cache now holds what a request must not see.
  await acme.get(eve);
  return { acme, options: { db, namespace: () => "acme", ancestor: () => ours } };
}

const create: Route = (scope, body) => scope.db.create(Issue.fromJSON(body, { parent: ours }));
const patch: Route = (scope, body) =>
  scope.transaction(Issue, "key", (issue, tx) => tx.update(issue.patchFromJSON(body)));
const handles = (users: readonly (User | undefined)[]) => users.map((user) => user?.handle ?? null);

/** Each way to read, asked for what lies both inside and outside the scope. */
const READS = {
  author: true,
  watchers: true,
  got: async (_: Issue, db: ReadHandle) => handles([await db.get(eve), ...(await db.getAll([eve, ada]))]),
  has: (_: Issue, db: ReadHandle) => db.has(eve),
  by: async (_: Issue, db: ReadHandle) =>
    handles(
      await Promise.all(
        ["eve", "abroad", "ada"].map((name) => db.getBy(User, "email", `${name}@example.com`)),
      ),
    ),
  all: async (_: Issue, db: ReadHandle) => handles(await db.query(User).all()),
  counts: (_: Issue, db: ReadHandle) =>
    Promise.all([
      db.query(User).ancestor(theirs).count(),
      db.query(User).parent(theirs).count(),
      db.query(User).where("key", "=", eve).count(),
      db.query().count(),
    ]),
  nested: async (_: Issue, db: ReadHandle) =>
    handles((await db.query(Issue).include({ author: true }).all()).map(({ included }) => included.author)),
  gql: async (_: Issue, db: ReadHandle) => handles(await db.gql<User>`SELECT * FROM User`),
  groups: (_: Issue, db: ReadHandle) => db.gql`SELECT mail FROM User GROUP BY mail`,
} as const;

const INCLUDES: Record<string, (scope: RequestScope) => Promise<unknown>> = {
  page: async (scope) => (await scope.page(Query.from(Issue).include(READS))).items[1],
  "a query": (scope) => scope.db.query(Issue).where("key", "=", mixed).include(READS).first(),
  "db.include": async (scope) => scope.db.include(await scope.load(Issue, "key"), READS),
  "a transaction": (scope) => scope.transaction(Issue, "key", (issue, tx) => tx.include(issue, READS)),
};

onEachFramework((serve) => {
  test("a reference to nothing is a 422 with the field's path", async () => {
    const { post } = await serve((await tracker()).options, create);
    const nobody = User.key("nobody", ours);
    expect((await post("", { body: { id: 9, author: nobody } })).json).toMatchObject({
      status: 422,
      code: "MISSING_REFERENCE",
      issues: [{ path: "author", message: "must be the key of a User that exists" }],
    });
    const embedded = await post("", { body: { id: 9, reviews: [{ by: nobody }] } });
    expect(embedded.json).toMatchObject({ status: 422, issues: [{ path: "reviews.by" }] });
  });

  test("deleting what others refer to is a 409 that names none of them", async () => {
    const { post } = await serve((await tracker()).options, (scope) =>
      scope.db.delete(scope.key(User, "key")),
    );
    expect((await post(ada)).json).toEqual({
      title: "Conflict",
      status: 409,
      code: "REFERENCED",
      detail: "Other entities refer to this one.",
    });
  });

  test("a value that is taken is a 409 with its field, unless that is hidden", async () => {
    const { post } = await serve((await tracker()).options, (scope, body) =>
      scope.db.create(User.of({ parent: ours, handle: "bob", ...(body as object) })),
    );
    const shown = await post("", { body: { email: "ada@example.com" } });
    expect(shown.json).toMatchObject({ status: 409, code: "UNIQUE_VIOLATION", issues: [{ path: "email" }] });
    expect(shown.text).not.toContain("ada");
    const hidden = await post("", { body: { token: "secret" } });
    expect(hidden.json).toMatchObject({ status: 409, code: "UNIQUE_VIOLATION" });
    expect(hidden.json).not.toHaveProperty("issues");
  });

  test("a page leads back to the one before, with what it includes and no hidden field", async () => {
    const { get } = await serve((await tracker()).options, (scope) =>
      scope.page(Query.from(Issue).include({ author: true })),
    );
    const first = await get("?limit=2");
    expect(first.json).not.toHaveProperty("previous");
    expect(first.json.items[0].included.author).toMatchObject({ handle: "ada", email: "ada@example.com" });
    expect(first.text).not.toMatch(/token|secret/);
    const second = await get(`?limit=2&cursor=${first.json.cursor}`);
    expect(second.json).toMatchObject({ items: [{ id: 3 }], hasMore: false });
    expect((await get(`?limit=2&cursor=${second.json.previous}`)).json).toEqual(first.json);
  });

  test.each(Object.keys(INCLUDES))("an include in %s sees only the request's scope", async (name) => {
    const { get } = await serve((await tracker()).options, INCLUDES[name]!);
    expect((await get(mixed)).json.included).toEqual({
      watchers: [expect.objectContaining({ handle: "ada" })],
      got: [null, null, "ada"],
      has: false,
      by: [null, null, "ada"],
      all: ["ada"],
      counts: [0, 0, 0, 4],
      nested: ["ada", null, null],
      gql: ["ada"],
      groups: [{ mail: "ada@example.com" }],
    });
  });

  test("an include cannot follow, get or query a key of another namespace", async () => {
    const { options } = await tracker();
    const readers: Record<string, (issue: Issue, db: ReadHandle) => unknown> = {
      get: (_, db) => db.get(abroad),
      query: (_, db) => db.query(User).ancestor(abroad).all(),
      gql: (_, db) => db.gql`SELECT * FROM User WHERE __key__ HAS ANCESTOR ${abroad}`,
    };
    const { post } = await serve({ db: options.db, namespace: options.namespace }, async (scope, body) => {
      const issue = Issue.of({ key: own, watchers: [abroad] });
      const found = readers[(body as { how: string }).how];
      return (
        await (found ? scope.db.include(issue, { found }) : scope.db.include(issue, { watchers: true }))
      ).included;
    });
    expect((await post("", { body: { how: "true" } })).json).toEqual({ watchers: [] });
    for (const how of Object.keys(readers))
      expect((await post("", { body: { how } })).json).toMatchObject({ status: 400, code: "INVALID_KEY" });
  });

  test.each([
    ["author", (key: Key) => ({ author: key })],
    ["watchers[1]", (key: Key) => ({ watchers: [ada, key] })],
    ["reviews[0].by", (key: Key) => ({ reviews: [{ by: key }] })],
  ])("a body cannot point %s out of scope, nor learn what exists there", async (path, bodyWith) => {
    const { options } = await tracker();
    for (const route of [create, patch]) {
      const { post } = await serve(options, route);
      const send = (key: Key) =>
        post(own, { body: { ...(route === create && { id: 9 }), ...bodyWith(key) } });
      const { json } = await send(eve);
      expect(json).toMatchObject({ status: 422, code: "INVALID_VALUE", issues: [{ path }] });
      for (const key of [User.key("nobody", theirs), abroad]) expect((await send(key)).json).toEqual(json);
      expect((await send(ada)).status).toBe(200);
    }
  });

  test("server code may refer outside the ancestor", async () => {
    const { acme, options } = await tracker();
    const { post } = await serve(options, (scope, body) =>
      scope.db.create(Object.assign(Issue.fromJSON(body, { parent: ours }), { author: eve })),
    );
    expect((await post("", { body: { id: 9 } })).status).toBe(200);
    expect((await acme.get(Issue.key(9, ours)))?.author?.id).toBe("eve");
  });

  test("a body may send back references that lie outside the ancestor", async () => {
    const { options } = await tracker();
    const { json } = await (await serve(options, (scope) => scope.load(Issue, "key"))).get(mixed);
    const { post } = await serve(options, patch);
    const body = { ...json, title: "edited" };
    expect((await post(mixed, { body })).json).toEqual(body);
  });
});
