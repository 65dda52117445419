import { expect, test } from "vitest";
import { taskApi } from "../../samples/tenants/app.js";
import { Task } from "../../samples/tenants/task.js";
import { listenFastify, send } from "../http/frameworks.js";
import { open } from "../support/engines.js";

async function start() {
  const db = await open({ models: [Task], cache: true });
  const tenants = new Map(["acme", "globex"].map((tenant) => [`${tenant}-token`, tenant]));
  const base = await listenFastify(taskApi(db, tenants));
  const as =
    (tenant: string) =>
    (method: string, path: string, body?: unknown, headers = {}) =>
      send(base + path, method, { body, headers: { authorization: `Bearer ${tenant}-token`, ...headers } });
  return { db, acme: as("acme"), globex: as("globex"), stranger: as("stranger") };
}

test("a tenant cannot list, read, change or delete another's task, even once it is cached", async () => {
  const { db, acme, globex, stranger } = await start();
  const created = await acme("POST", "/tasks", { title: "Ship" });
  const path = created.headers.get("location")!;
  expect([created.status, created.json]).toEqual([
    201,
    { key: path.split("/")[2], title: "Ship", done: false, version: 1 },
  ]);
  for (let i = 0; i < 3; i++) expect((await acme("GET", path)).json).toEqual(created.json);
  expect(db.cacheStats().hits).toBeGreaterThan(0);

  expect((await globex("GET", "/tasks")).json.items).toEqual([]);
  expect((await globex("GET", path)).status).toBe(404);
  expect((await globex("PATCH", path, { done: true })).status).toBe(404);
  expect((await globex("DELETE", path)).status).toBe(404);
  expect((await stranger("GET", path)).status).toBe(401);
  expect((await acme("GET", "/tasks")).json.items).toEqual([created.json]);
});

test("a title is unique within a tenant, and a bad body is answered field by field", async () => {
  const { acme, globex } = await start();
  await acme("POST", "/tasks", { title: "Ship" });
  expect((await acme("POST", "/tasks", { title: "Ship" })).status).toBe(409);
  expect((await globex("POST", "/tasks", { title: "Ship" })).status).toBe(201);
  const { status, json } = await acme("POST", "/tasks", { done: "yes" });
  expect(status).toBe(422);
  expect(json.issues).toHaveLength(2);
  expect(json.issues).toContainEqual({ path: "title", message: "is required" });
  expect(json.issues).toContainEqual({ path: "done", message: "must be a boolean" });
  expect((await acme("POST", "/tasks")).status).toBe(422);
});

test("a change or a delete with an old ETag is refused", async () => {
  const { acme } = await start();
  const { headers } = await acme("POST", "/tasks", { title: "Ship" });
  const path = headers.get("location")!;
  const old = { "if-match": headers.get("etag") };

  const patched = await acme("PATCH", path, { done: true }, old);
  expect(patched.json).toMatchObject({ title: "Ship", done: true, version: 2 });
  expect((await acme("GET", path)).headers.get("etag")).toBe(patched.headers.get("etag"));
  expect((await acme("PATCH", path, { done: false }, old)).status).toBe(412);
  expect((await acme("DELETE", path, undefined, old)).status).toBe(412);
  expect((await acme("DELETE", path, undefined, { "if-match": patched.headers.get("etag") })).status).toBe(
    204,
  );
  expect((await acme("GET", path)).status).toBe(404);
});
