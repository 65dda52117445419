import { and, Kind, Model, Property, Query, type Key } from "ancestore";
import { expect, test } from "vitest";
import { open } from "../support/engines.js";
import { onEachFramework } from "./frameworks.js";
import { ada, bob, models, Note } from "./models.js";

class Card {
  @Property({ hidden: true }) pin = 0;
  @Property() label = "";
}

@Kind()
class Wallet extends Model {
  @Property({ hidden: true }) secret = "";
  @Property({ type: [Card] }) cards: Card[] = [];
}

const texts = Query.from(Note).select("text");
const textsIn = ({ json }: { json: { items: { text: string }[] } }) => json.items.map(({ text }) => text);

async function seeded(count: number) {
  const db = await open({ models });
  for (const parent of [ada, bob])
    await db.putAll(
      Array.from({ length: count }, (_, i) => Note.of({ parent, id: i + 1, text: `${parent.id}${i + 1}` })),
    );
  return db;
}

onEachFramework((serve) => {
  test("the cursor of a page leads to the next", async () => {
    const { get } = await serve({ db: await seeded(2) }, (scope) => scope.page(texts));
    const first = await get("?limit=3&cursor=");
    const second = await get(`?limit=3&cursor=${first.json.cursor}`);
    expect([textsIn(first), first.json.hasMore]).toEqual([["ada1", "ada2", "bob1"], true]);
    expect([textsIn(second), second.json.hasMore]).toEqual([["bob2"], false]);
  });

  test("the limit has a default and a cap", async () => {
    const db = await seeded(60);
    const usual = await serve({ db }, (scope) => scope.page(Note));
    expect((await usual.get()).json.items).toHaveLength(20);
    expect((await usual.get(`?limit=${"9".repeat(400)}`)).json.items).toHaveLength(100);
    const small = await serve({ db }, (scope) => scope.page(Note, { defaultLimit: 2, maxLimit: 5 }));
    expect((await small.get()).json.items).toHaveLength(2);
    expect((await small.get("?limit=6")).json.items).toHaveLength(5);
  });

  test("an order that would put a hidden value in the cursor is refused", async () => {
    const db = await open({ models: [Wallet] });
    const wallets = Query.from(Wallet);
    const cases: [number, typeof wallets][] = [
      [500, wallets.orderBy("secret")],
      [500, wallets.orderBy("cards.label").orderBy("cards.pin")],
      [500, wallets.where("secret", "starts-with", "a")],
      [500, wallets.where(and(["cards.pin", ">", 0]))],
      [200, wallets.where("secret", ">", "a").orderBy("key")],
      [200, wallets.where("secret", "=", "a").orderBy("cards.label")],
    ];
    for (const [status, query] of cases) {
      const { get, log } = await serve({ db }, (scope) => scope.page(query));
      expect([(await get()).status, log().includes("is hidden")]).toEqual([status, status === 500]);
    }
  });

  test("a filter on a hidden property that sets no order leaves its value out of the cursor", async () => {
    const db = await open({ models: [Wallet] });
    await db.put(Wallet.of({ secret: "hunter2" }));
    const wallets = Query.from(Wallet);
    for (const query of [wallets.where("secret", "!=", ""), wallets.where("secret", "in", ["hunter2", ""])]) {
      const { json } = await (await serve({ db }, (scope) => scope.page(query))).get();
      expect(Buffer.from(json.cursor, "base64url").includes("hunter2")).toBe(false);
    }
  });

  test("a bad limit or cursor is a 400", async () => {
    const db = await seeded(2);
    const { get, log } = await serve({ db }, (scope) => scope.page(texts));
    const own = (await get("?limit=1")).json.cursor;
    const foreign = (await db.query(Note).ancestor(bob).page({ limit: 1 })).cursor;
    for (const limit of ["0", "-1", "1.5", "1e2", "ten", "", "1&limit=2"])
      expect((await get(`?limit=${limit}`)).json).toMatchObject({ status: 400, code: "INVALID_QUERY" });
    for (const cursor of ["junk", own.slice(0, -2), foreign, `${own}&cursor=${own}`])
      expect((await get(`?cursor=${cursor}`)).json).toMatchObject({ status: 400, code: "INVALID_CURSOR" });
    expect(log()).toBe("");
  });

  test("a page stays in the request's namespace", async () => {
    const db = await seeded(1);
    await db.namespace("acme").put(Note.of({ parent: ada, id: 1, text: "acme" }));
    const { get } = await serve({ db, namespace: () => "acme" }, (scope) => scope.page(texts));
    expect(textsIn(await get())).toEqual(["acme"]);
  });

  test("a page stays under the request's ancestor, whatever the query names", async () => {
    const db = await seeded(2);
    const run = async (ancestor: Key, query: typeof texts) =>
      (await serve({ db, ancestor: () => ancestor }, (scope) => scope.page(query))).get();
    expect(textsIn(await run(ada, texts))).toEqual(["ada1", "ada2"]);
    expect(textsIn(await run(ada, texts.parent(ada)))).toEqual(["ada1", "ada2"]);
    expect(textsIn(await run(ada, texts.parent(bob)))).toEqual([]);
    expect(textsIn(await run(ada, texts.ancestor(Note.key(2, ada))))).toEqual(["ada2"]);
    expect(textsIn(await run(Note.key(1, ada), texts.ancestor(ada)))).toEqual(["ada1"]);
    expect((await run(ada, texts.ancestor(bob))).status).toBe(404);
  });
});
