import { Key } from "ancestore";
import { ancestore, etag, type RequestScope } from "ancestore/express";
import express from "express";
import { expect, test } from "vitest";
import { open } from "../support/engines.js";
import { listen, onEachFramework, send } from "./frameworks.js";
import { Account, ada, bob, Folder, Memo, models, Note } from "./models.js";

async function seeded() {
  const db = await open({ models });
  await db.putAll([ada, bob].map((parent) => Note.of({ parent, id: 7, text: `${parent.id}'s` })));
  await db.putAll([Folder.of({ name: 7 }), Folder.of({ name: "7" })]);
  return db;
}

test("a nested route reads a name, and an id under it", async () => {
  const app = express().use(ancestore({ db: await seeded() }));
  app.get("/accounts/:account/notes/:note", async (req, res) => {
    const parent = req.ancestore.key(Account, "account", { as: "name" });
    res.json(await req.ancestore.load(Note, "note", { as: "id", parent }));
  });
  expect((await send(`${await listen(app)}/accounts/bob/notes/7`)).json.text).toBe("bob's");
});

onEachFramework((serve) => {
  test("digits are an id or a name as the route says", async () => {
    const { get } = await serve({ db: await seeded() }, async (scope) => [
      (await scope.load(Folder, "key", { as: "id" })).name,
      (await scope.load(Folder, "q", { as: "name", from: "query" })).name,
    ]);
    expect((await get("7?q=7")).json).toEqual([7, "7"]);
    for (const query of ["", "?q=", "?q=a&q=b"]) expect((await get(`7${query}`)).status).toBe(400);
    expect((await get(`7?q=${"x".repeat(2000)}`)).status).toBe(404);
  });

  test("an id has one spelling, and all the range of an int64", async () => {
    const { get, log } = await serve({ db: await seeded() }, (scope) =>
      String(scope.key(Folder, "key", { as: "id" })),
    );
    for (const id of ["7", "-7", "9223372036854775807"]) expect((await get(id)).json).toBe(`/Folder:${id}`);
    for (const id of ["0", "07", "+7", "7.0", "1e3", "0x7", "7%20", "7%0A", "seven", "9223372036854775808"])
      expect((await get(id)).json).toMatchObject({ status: 400, code: "INVALID_KEY" });
    expect(log()).toBe("");
  });

  test("an id or a name stays within the request's ancestor and namespace", async () => {
    const db = await seeded();
    await db.namespace("acme").put(Note.of({ parent: ada, id: 7, text: "acme's" }));
    const answer = async (parent: Key, options: object, model = Note) => {
      const route = (scope: RequestScope) => scope.load(model, "key", { as: "id", parent });
      const { status, json } = await (await serve({ db, ...options }, route)).get("7");
      return json.text ?? status;
    };
    expect(await answer(ada, { ancestor: () => ada })).toBe("ada's");
    expect(await answer(bob, { ancestor: () => ada })).toBe(404);
    expect(await answer(ada, { namespace: () => "acme" })).toBe("acme's");
    expect(await answer(Key.of("Account", "ada", { namespace: "acme" }), { namespace: () => "b" })).toBe(404);
    expect(await answer(Key.of("Account", "ada", { namespace: "acme" }), {})).toBe(404);
    expect(await answer(ada, {}, Memo)).toBe(404);
  });

  test("a transaction takes an id, and checks If-Match", async () => {
    const db = await seeded();
    const { post } = await serve({ db }, (scope) =>
      scope.transaction(Note, "key", (note, tx) => tx.update(note), { as: "id", parent: ada }),
    );
    const headers = { "if-match": etag((await db.get(Note.key(7, ada)))!) };
    expect([(await post("7", { headers })).status, (await post("7", { headers })).status]).toEqual([
      200, 412,
    ]);
  });

  test("options that do not fit the model are the server's fault", async () => {
    const db = await seeded();
    const routes: ((scope: RequestScope) => unknown)[] = [
      (scope) => scope.key(Note, "key", { as: "id" }),
      (scope) => scope.key(Note, "key", { as: "name", parent: ada }),
      (scope) => scope.key(Note, "key", { as: "id", parent: Folder.key(1) }),
      (scope) => scope.key(Note, "key", { parent: ada }),
      (scope) => scope.key(Account, "key", { as: "id" }),
      (scope) => scope.key(Folder, "key", { as: "id", parent: undefined as never }),
      (scope) => scope.key(Folder, "key", { as: "number" as never }),
    ];
    for (const route of routes) expect((await (await serve({ db }, route)).get("7")).status).toBe(500);
  });
});
