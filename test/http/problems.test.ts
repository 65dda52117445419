import { DatastoreError, Entity, Kind, Model, Query } from "ancestore";
import { expect, test } from "vitest";
import { open, temporaryDirectory } from "../support/engines.js";
import { onEachFramework, type Route } from "./frameworks.js";
import { Account, ada, bob, models, Note } from "./models.js";

@Kind()
class Unregistered extends Model {}

onEachFramework((serve) => {
  test("a duplicate, a conflict and an absence name no entity", async () => {
    const db = await open({ models });
    await db.create(Account.of({ key: ada, email: "a@example.com" }));
    const stale = await db.create(Note.of({ parent: ada, id: 1 }));
    await db.modify(stale.key, () => {});
    const cases: [number, string, Route][] = [
      [409, "UNIQUE_VIOLATION", () => db.create(Account.of({ key: bob, email: "a@example.com" }))],
      [409, "ALREADY_EXISTS", () => db.create(Account.of({ key: ada }))],
      [409, "CONFLICT", () => db.update(stale)],
      [404, "NOT_FOUND", () => db.update(Note.of({ parent: ada, id: 2 }))],
      [422, "LIMIT_EXCEEDED", () => db.put(Account.of({ key: ada, email: "x".repeat(5 << 20) }))],
    ];
    for (const [status, code, route] of cases) {
      const answer = await (await serve({ db }, route)).get();
      expect([answer.status, answer.json.code]).toEqual([status, code]);
      expect(answer.text).not.toMatch(/ada|example/);
    }
  });

  test("a 422 lists every bad field of a body by its path", async () => {
    const { post } = await serve({ db: await open({ models }) }, ({ db }, body) =>
      db.create(Account.of({ ...(body as object), key: ada })),
    );
    const { status, json } = await post("", { body: { email: 5, nick: "too long" } });
    expect(status).toBe(422);
    expect(json.issues).toEqual([
      { path: "email", message: "must be a string" },
      { path: "nick", message: "is invalid: is too long" },
    ]);
  });

  test("a 422 says so when the request has no body", async () => {
    const { post } = await serve({ db: await open({ models }) }, () => Account.fromJSON(undefined));
    expect((await post()).json.issues).toEqual([{ path: "", message: "The body must be an object" }]);
  });

  test("a 422 quotes no stored value, even if the body names the hidden field", async () => {
    const path = temporaryDirectory();
    const old = await open({ path });
    await old.put(new Entity(ada, { plan: "secret", pin: "secret", tokens: { secret: "secret" } }));
    await old.close();
    const { post } = await serve({ db: await open({ path, models }) }, (scope) =>
      scope.transaction(Account, "key", (account, tx) => tx.update(account)),
    );
    const { json, text } = await post(ada, { body: { pin: 1, tokens: { secret: 1 } } });
    expect(text).not.toContain("secret");
    expect(json.issues).toEqual([
      { path: "pin", message: "must be a number" },
      { path: "plan", message: "is invalid" },
      { path: "tokens", message: "is invalid" },
    ]);
  });

  test("a fault in the server's own code is a bare 500, and is logged", async () => {
    const db = await open({ models });
    const cases: [string, Route][] = [
      ["misspelt", (scope) => scope.page(Query.from(Note).orderBy("misspelt" as never))],
      ["Unregistered", (scope) => scope.load(Unregistered, "key")],
      ["maxLimit", (scope) => scope.page(Note, { maxLimit: 0 })],
      ["Raise maxLimit", (scope) => scope.page(Note, { defaultLimit: 200 })],
      ["bad checksum", () => Promise.reject(new DatastoreError("CORRUPTION", "bad checksum"))],
    ];
    for (const [reason, route] of cases) {
      const { get, log } = await serve({ db }, route);
      const { status, json } = await get(ada);
      expect([status, json]).toEqual([500, { title: "Internal Server Error", status: 500 }]);
      expect(log()).toContain(reason);
    }
  });

  test("another error reaches the framework without its message or stack, and is logged", async () => {
    const db = await open({ models });
    const upstream = Object.assign(new Error("secret"), { code: "secret", headers: { "x-upstream": "1" } });
    for (const thrown of [upstream, "secret", { secret: 1 }, undefined]) {
      const { get, log } = await serve({ db }, () => Promise.reject(thrown));
      const { status, headers, text } = await get();
      expect([status, headers.has("x-upstream")]).toEqual([500, false]);
      expect(text).toContain("Internal Server Error");
      expect(text).not.toMatch(/secret|\.ts/);
      expect(log()).toContain(thrown === upstream ? "secret" : "");
      expect(log()).not.toBe("");
    }
  });

  test("another error keeps its status and headers", async () => {
    const denied = Object.assign(new Error("Sign in"), {
      statusCode: 401,
      expose: true,
      headers: { "www-authenticate": "Bearer" },
    });
    const { get, post, log } = await serve({ db: await open() }, () => Promise.reject(denied));
    const { status, headers, text } = await get();
    expect([status, headers.get("www-authenticate")]).toEqual([401, "Bearer"]);
    expect(text).toContain("Sign in");
    const malformed = await post("", { body: "{" });
    expect(malformed.status).toBe(400);
    expect(text + malformed.text).not.toMatch(/node_modules|\.ts/);
    expect(log()).toBe("");
  });
});
