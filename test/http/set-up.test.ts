import { ancestore, asyncRoute, problems } from "ancestore/express";
import { ancestore as plugin } from "ancestore/fastify";
import express from "express";
import Fastify from "fastify";
import { expect, expectTypeOf, onTestFinished, test, vi } from "vitest";
import { open } from "../support/engines.js";
import { listen, listenFastify, send } from "./frameworks.js";
import { Account, ada, models } from "./models.js";

const routerOptions = { maxParamLength: 4096 };

function watchConsole() {
  const spy = vi.spyOn(console, "error").mockImplementation(() => {});
  onTestFinished(() => spy.mockRestore());
  return spy;
}

test("options that would leave a request unscoped are refused at start-up", async () => {
  const db = await open();
  expect(() => ancestore({ db, namespace: undefined })).toThrow("namespace must be a function");
  expect(() => ancestore({ db, namespaces: () => "a" } as never)).toThrow('no option "namespaces"');
  expect(() => ancestore({ db: Promise.resolve(db) as never })).toThrow("an open Datastore");
  const app = Fastify({ routerOptions }).register(plugin, { db, ancestor: undefined });
  await expect(app.ready()).rejects.toThrow("ancestor must be a function");
});

test("under Express, a scope function sees the route's parameters, which asyncRoute can type", async () => {
  const db = await open({ models });
  const app = express().use(ancestore({ db, namespace: (req) => req.params.tenant?.toString() }));
  app.get(
    "/:tenant/:key",
    asyncRoute<{ tenant: string }>(async (req, res) => {
      expectTypeOf(req.params.tenant).toEqualTypeOf<string>();
      res.json(req.ancestore.key(Account, "key").namespace);
    }),
  );
  expect((await send(`${await listen(app)}/acme/${ada.urlsafe()}`)).json).toBe("acme");
});

test("under Express, an error goes to the console if there is no onError or it throws", async () => {
  const printed = watchConsole();
  const failure = new Error("secret");
  for (const handler of [problems(), problems({ onError: () => JSON.parse("secret") })]) {
    const app = express().get("/", () => Promise.reject(failure));
    expect((await send(await listen(app.use(handler)))).text).not.toContain("secret");
  }
  expect(printed.mock.calls.map(([error]) => error)).toEqual([failure, failure]);
});

test("under Express, an error after the response has begun cuts it off and is logged", async () => {
  const logged: unknown[] = [];
  const app = express().use(ancestore({ db: await open({ models }) }));
  app.get("/:key", async (req, res) => {
    res.write("begun");
    await req.ancestore.load(Account, "key");
  });
  const url = await listen(app.use(problems({ onError: (error) => logged.push(error) })));
  await expect(send(`${url}/${ada.urlsafe()}`)).rejects.toThrow();
  expect(logged).toMatchObject([{ code: "NOT_FOUND" }]);
});

test("Fastify does not start while its router would refuse long keys, and the error names the setting", async () => {
  const db = await open();
  await expect(Fastify().register(plugin, { db }).ready()).rejects.toThrow(
    "Fastify({ routerOptions: { maxParamLength: 4096 } })",
  );
  await expect(Fastify().register(plugin, { db, maxKeyLength: 100 }).ready()).resolves.toBeDefined();
});

test("under Fastify, a 500 goes to the console when the server has no logger", async () => {
  const printed = watchConsole();
  const failure = new Error("secret");
  const app = Fastify({ routerOptions }).register(plugin, { db: await open() });
  app.get("/", () => Promise.reject(failure));
  expect((await send(await listenFastify(app))).status).toBe(500);
  expect(printed.mock.calls).toEqual([[failure]]);
});

test("under Fastify, each context has its own scope, and route schemas keep working", async () => {
  const db = await open({ models });
  const app = Fastify({ routerOptions });
  const schema = {
    querystring: { type: "object", properties: { limit: { type: "integer" } } },
    response: { 400: { type: "object", properties: { message: { type: "string" } } } },
  };
  for (const name of ["acme", "globex"]) {
    await db.namespace(name).putAll([Account.of({ name }), Account.of({ name: "z" })]);
    app.register(
      async (tenant) => {
        await tenant.register(plugin, { db, namespace: () => name });
        tenant.get("/", { schema }, async (request) =>
          (await request.ancestore.page(Account)).items.map((each) => each.name),
        );
      },
      { prefix: `/${name}` },
    );
  }
  const url = await listenFastify(app);
  expect((await send(`${url}/acme?limit=1`)).json).toEqual(["acme"]);
  expect((await send(`${url}/globex`)).json).toEqual(["globex", "z"]);
  expect((await send(`${url}/acme?limit=x`)).json).toEqual({ message: "querystring/limit must be integer" });
  expect((await send(`${url}/acme?cursor=x`)).json.code).toBe("INVALID_CURSOR");
});
