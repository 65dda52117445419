import { Key } from "ancestore";
import type { RequestScope } from "ancestore/express";
import { expect, test } from "vitest";
import { open } from "../support/engines.js";
import { onEachFramework, type Options } from "./frameworks.js";
import { ada, bob, Folder, Memo, models, Note } from "./models.js";

const first = Note.key(1, ada);
const inNamespace = (namespace: string) => Key.of("Account", "ada", "Note", 1, { namespace });
const textOf = async (scope: RequestScope) => (await scope.load(Note, "key")).text;
const tenant: Options["namespace"] = ({ headers }) => headers.from;

async function seeded() {
  const db = await open({ models });
  await db.putAll([
    Note.of({ key: first, text: "ada's" }),
    Memo.of({ key: Note.key(2, ada), text: "a memo" }),
    Note.of({ key: Note.key(1, bob), text: "bob's" }),
    Note.of({ key: inNamespace("acme"), text: "acme's" }),
    Note.of({ key: inNamespace("globex"), text: "globex's" }),
  ]);
  return db;
}

onEachFramework((serve) => {
  test("a route parameter loads its entity, and an absent one is a 404", async () => {
    const { get } = await serve({ db: await seeded() }, textOf);
    expect((await get(first)).json).toBe("ada's");
    const missing = await get(Note.key(9, ada));
    expect(missing.status).toBe(404);
    expect(missing.headers.get("content-type")).toBe("application/problem+json; charset=utf-8");
    expect(missing.json).toEqual({
      title: "Not Found",
      status: 404,
      code: "NOT_FOUND",
      detail: "There is no such entity.",
    });
  });

  test("text that could not be a key of the model is a 400", async () => {
    const { get } = await serve({ db: await seeded() }, textOf);
    const incomplete = ada.child("Note");
    for (const bad of [
      "junk",
      first.urlsafe().slice(0, -3),
      ada,
      incomplete,
      ada.child("Note", "name"),
      Key.of("Note", 1),
    ])
      expect((await get(bad)).json).toMatchObject({ status: 400, code: "INVALID_KEY" });
  });

  test("a key of another namespace or app gets the very answer that an absent one does", async () => {
    const { get } = await serve({ db: await seeded() }, textOf);
    const { text } = await get(Note.key(9, ada));
    expect((await get(inNamespace("acme"))).text).toBe(text);
    expect((await get(Key.of("Account", "ada", "Note", 1, { app: "other" }))).text).toBe(text);
  });

  test("a key comes back in the request's namespace, with no app or database of the client's", async () => {
    const { get } = await serve({ db: await seeded(), namespace: () => "acme" }, (scope) =>
      scope.key(Note, "key"),
    );
    const forged = Key.of("Account", "ada", "Note", 1, { app: "x~local", database: "forged" });
    expect((await get(forged)).json).toBe(inNamespace("acme").urlsafe());
  });

  test("a tenant reaches its own namespace and no other", async () => {
    const { get } = await serve({ db: await seeded(), namespace: tenant }, textOf);
    const acme = { headers: { from: "acme" } };
    expect((await get(inNamespace("acme"), acme)).json).toBe("acme's");
    expect((await get(first, acme)).json).toBe("acme's");
    expect((await get(inNamespace("globex"), acme)).status).toBe(404);
  });

  test("a view given as the database keeps its namespace", async () => {
    const { get } = await serve({ db: (await seeded()).namespace("acme") }, textOf);
    expect((await get(inNamespace("acme"))).json).toBe("acme's");
    expect((await get(inNamespace("globex"))).status).toBe(404);
  });

  test("the request's database refuses a foreign key from elsewhere, such as a body", async () => {
    const { get } = await serve({ db: await seeded() }, ({ db }) => db.get(inNamespace("acme")));
    const { status, text } = await get();
    expect(status).toBe(400);
    expect(text).not.toContain("acme");
  });

  test("an ancestor admits itself and its descendants, within the request's namespace", async () => {
    const db = await seeded();
    const owner = await serve({ db, ancestor: () => ada }, textOf);
    expect((await owner.get(first)).json).toBe("ada's");
    expect((await owner.get(Note.key(1, bob))).text).toBe((await owner.get(Note.key(9, ada))).text);
    const self = await serve({ db, namespace: () => "acme", ancestor: () => first }, textOf);
    expect((await self.get(inNamespace("acme"))).json).toBe("acme's");
  });

  test("a call's ancestor narrows the request's and cannot widen it", async () => {
    const db = await seeded();
    const bobs = (scope: RequestScope) => scope.key(Note, "key", { ancestor: bob });
    const anyone = await serve({ db }, bobs);
    expect((await anyone.get(Note.key(1, bob))).status).toBe(200);
    expect((await anyone.get(first)).status).toBe(404);
    const owner = await serve({ db, ancestor: () => ada }, bobs);
    expect((await owner.get(Note.key(1, bob))).status).toBe(404);
  });

  test("a scope that is missing by mistake fails the request, and the log says why", async () => {
    const db = await seeded();
    const servers = [
      await serve({ db, namespace: () => undefined }, textOf),
      await serve({ db, namespace: () => "" }, textOf),
      await serve({ db, namespace: (async () => "acme") as never }, textOf),
      await serve({ db, ancestor: () => undefined }, textOf),
      await serve({ db, ancestor: () => undefined }, (scope) => scope.page(Note)),
      await serve({ db }, (scope) => scope.load(Note, "key", { ancestor: undefined })),
      await serve({ db }, (scope) => scope.load(Note, "key", { ancestors: ada } as never)),
    ];
    for (const { get, log } of servers) {
      expect((await get(first)).status).toBe(500);
      expect(log()).toMatch(/namespace function|ancestor/);
    }
  });

  test("a subkind's route does not find its base's entity, and the base's route finds both", async () => {
    const db = await seeded();
    const memos = await serve({ db }, async (scope) => (await scope.load(Memo, "key")).text);
    expect((await memos.get(Note.key(2, ada))).json).toBe("a memo");
    expect((await memos.get(first)).status).toBe(404);
    expect((await (await serve({ db }, textOf)).get(Note.key(2, ada))).json).toBe("a memo");
  });

  test("a query parameter must be given exactly once", async () => {
    const { get } = await serve({ db: await seeded() }, (scope) =>
      scope.key(Note, "note", { from: "query" }),
    );
    const key = first.urlsafe();
    expect((await get(`?note=${key}`)).json).toBe(key);
    for (const query of ["", "?note=", `?note=${key}&note=${key}`, `?note[a]=${key}`, `?note[]=${key}`])
      expect((await get(query)).status).toBe(400);
  });

  test("a parameter that the route lacks is the server's fault", async () => {
    const { get, log } = await serve({ db: await seeded() }, (scope) => scope.load(Note, "misspelt"));
    expect((await get(first)).status).toBe(500);
    expect(log()).toContain("misspelt");
  });

  test("the longest and deepest keys fit in a route", async () => {
    const app = "a".repeat(200);
    const db = await open({ models, app });
    const { get } = await serve({ db }, async (scope) => (await scope.load(Folder, "key")).key);
    let deep: Key | undefined;
    for (let depth = 0; depth < 99; depth++) deep = deep ? deep.child("F", -1) : Key.of("F", -1);
    for (const folder of [
      Folder.of({ name: "x".repeat(1500) }),
      Folder.of({ parent: deep, name: "x".repeat(300) }),
    ]) {
      const { key } = await db.create(folder);
      expect(key.urlsafe().length).toBeGreaterThan(2000);
      expect((await get(key)).json).toBe(key.urlsafe());
    }
  });
});
