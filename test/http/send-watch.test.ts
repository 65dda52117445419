import { once } from "node:events";
import { request, type IncomingHttpHeaders, type IncomingMessage, type ServerResponse } from "node:http";
import { connect as connectHttp2 } from "node:http2";
import { createRequire } from "node:module";
import type { AddressInfo } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { GeoPoint, Id, Key, Kind, Model, Property, type ReadHandle } from "ancestore";
import * as forExpress from "ancestore/express";
import * as forFastify from "ancestore/fastify";
import express5 from "express";
import Fastify from "fastify";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { open } from "../support/engines.js";
import { listen, listenFastify, send, type Options } from "./frameworks.js";

@Kind()
class Org extends Model {
  @Id(String) name!: string;
}

class Desk {
  @Property(String) room = "attic";
  @Property(String, { hidden: true }) code = "secret";
}

@Kind({ parent: Org })
class User extends Model {
  @Id(String) handle!: string;
  @Property(String, { search: true, index: false }) bio = "likes tea";
  @Property(GeoPoint) home = new GeoPoint(1, 1);
  @Property(() => Desk) desk = new Desk();
  @Property(Key) friend?: Key<User>;
  @Property(String, { hidden: true }) token = "secret";
  @Property(String, { index: false }) status = "";
}

const ours = Org.key("ours");
const [ada, bob, eve] = [User.key("ada", ours), User.key("bob", ours), User.key("eve", Org.key("theirs"))];

interface Route {
  readonly read: (db: ReadHandle, scope: forExpress.RequestScope) => unknown;
  readonly options?: forExpress.SendWatchOptions;
  /** Runs in the handler, ahead of `sendWatch`. */
  readonly before?: (response: ServerResponse) => unknown;
}

/** What a server tells of itself. `settled` counts the calls of `sendWatch` that are over. */
interface Seen {
  logged: string[];
  settled: number;
}

type Serve = (
  options: Options,
  route: Route,
  seen: Seen,
) => Promise<{ url: string; close(): Promise<unknown> }>;

const onExpress =
  (express: typeof express5): Serve =>
  async (options, route, seen) => {
    const app = express().set("env", "test").use(forExpress.ancestore(options));
    app.use((_req, res, next) => (res.set("access-control-allow-origin", "*"), next()));
    const handler = forExpress.asyncRoute(async (req, res) => {
      await route.before?.(res);
      await forExpress
        .sendWatch(res, (db) => route.read(db, req.ancestore), route.options)
        .finally(() => seen.settled++);
    });
    app.get("/:user", handler).use(forExpress.problems({ onError: (e) => seen.logged.push(String(e)) }));
    const server = app.listen(0, "127.0.0.1");
    onTestFinished(() => void server.close().closeAllConnections());
    await once(server, "listening");
    const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
    return { url, close: () => once(server.close(), "close") };
  };

const onFastify: Serve = async (options, route, seen) => {
  const app = Fastify({
    routerOptions: { maxParamLength: 4096 },
    logger: { level: "warn", stream: { write: (line) => void seen.logged.push(line) } },
  });
  app.addHook("onSend", async (_request, reply) => void reply.header("access-control-allow-origin", "*"));
  // In a context of its own, which must hear of the close too.
  app.register(async (child) => {
    await child.register(forFastify.ancestore, options);
    child.get<{ Params: { user: string } }>("/:user", async (request, reply) => {
      await route.before?.(reply.raw);
      return forFastify
        .sendWatch(reply, (db) => route.read(db, request.ancestore), route.options)
        .finally(() => seen.settled++);
    });
  });
  return { url: await listenFastify(app), close: () => app.close() };
};

/** It reads from the connection only while `next` is awaited. */
class Client {
  readonly headers: IncomingHttpHeaders;
  readonly #blocks: AsyncGenerator<string, void>;

  constructor(readonly response: IncomingMessage) {
    this.headers = response.headers;
    this.#blocks = (async function* () {
      let rest = "";
      for await (const text of response.setEncoding("utf8")) {
        rest += text;
        if (!text.includes("\n")) continue;
        const blocks = rest.split("\n\n");
        rest = blocks.pop()!;
        yield* blocks;
      }
    })();
  }

  static async of(url: string): Promise<Client> {
    const [response] = await once(request(url, { headers: { connection: "keep-alive" } }).end(), "response");
    onTestFinished(() => void response.destroy());
    return new Client(response);
  }

  /** The next event or comment, or undefined at the end. */
  async next(): Promise<string | void> {
    return (await this.#blocks.next()).value;
  }

  async data() {
    return JSON.parse(String(await this.next()).replace(/^data: /, ""));
  }
}

async function populated() {
  const db = await open({ models: [Org, User] });
  const acme = db.namespace("acme");
  await db.put(User.of({ key: bob }));
  await acme.putAll([User.of({ key: ada, friend: ada }), User.of({ key: eve })]);
  const setStatus = (status: string) => acme.modify(ada, (user) => void (user.status = status));
  return { db, acme, setStatus, options: { db, namespace: () => "acme", ancestor: () => ours } };
}

const until = (assertion: () => void) => vi.waitFor(assertion, { interval: 2, timeout: 20_000 });
const count = (db: ReadHandle) => db.query(User).count();
const status = async (db: ReadHandle) => (await db.get(ada))!.status;
const search = (db: ReadHandle) => db.query(User).search("tea");
const nearest = (db: ReadHandle) => db.query(User).nearest("home", new GeoPoint(1, 1));

/** More than a loopback connection holds. */
const FLOOD = "x".repeat(12e6);

describe.each([
  ["Express 4", onExpress(createRequire(import.meta.url)("express4"))],
  ["Express 5", onExpress(express5)],
  ["Fastify", onFastify],
])("on %s", (name, serve) => {
  async function start(route: Route) {
    const data = await populated();
    const seen: Seen = { logged: [], settled: 0 };
    const { url: base, close } = await serve(data.options, route, seen);
    const url = (key: Key = ada) => `${base}/${key.urlsafe()}`;
    const settles = () => until(() => expect(seen.settled).toBe(1));
    return { ...data, seen, url, close, settles, connect: () => Client.of(url()) };
  }

  test("each result is an event, under the headers that middleware set and ones that forbid buffering", async () => {
    const { acme, connect } = await start({ read: count });
    const client = await connect();
    expect(client.headers).toMatchObject({
      "content-type": "text/event-stream; charset=utf-8",
      "cache-control": "no-store, no-transform",
      "x-accel-buffering": "no",
      "access-control-allow-origin": "*",
    });
    expect(await client.next()).toBe("data: 1");
    await acme.put(User.of({ key: bob }));
    expect(await client.next()).toBe("data: 2");
  });

  test("every way to read stays within the namespace and the ancestor, and shows no hidden field", async () => {
    const { connect } = await start({
      read: async (db, scope) => ({
        got: await db.getAll([ada, bob, eve]),
        page: await db.query(User).include({ friend: true }).page(),
        paged: await scope.page(User),
        outer: await scope.db.query(User).all(),
        rows: await db.query(User).select("token").all(),
        found: await search(db),
        near: await nearest(db),
        nested: new Map([["desks", [(await db.get(ada))!.desk]]]),
      }),
    });
    const result = await (await connect()).data();
    const user = { handle: "ada", desk: { room: "attic" } };
    expect(result).toMatchObject({
      got: [user, null, null],
      page: { items: [{ ...user, included: { friend: user } }] },
      paged: { items: [user] },
      outer: [user],
      rows: [{}],
      found: [{ entity: user, score: expect.any(Number) }],
      near: [{ entity: user, distance: 0 }],
      nested: { desks: [user.desk] },
    });
    expect(JSON.stringify(result)).not.toContain("secret");
  });

  test("nothing is null, a line break stays within its event, and a hidden change sends none", async () => {
    let reads = 0;
    const { acme, connect } = await start({ read: (db) => (reads++, db.get(bob)) });
    const client = await connect();
    expect(await client.next()).toBe("data: null");
    await acme.put(User.of({ key: bob, status: "a\n\ndata: b\r" }));
    expect(await client.data()).toMatchObject({ status: "a\n\ndata: b\r" });
    await acme.modify(bob, (user) => void (user.token = "other"));
    await until(() => expect(reads).toBe(3));
    await acme.delete(bob);
    expect(await client.next()).toBe("data: null");
  });

  test("an error in the first read is a response, and a later one is the last event", async () => {
    const { acme, url, connect, seen } = await start({ read: (_, scope) => scope.load(User, "user") });
    const refused = await send(url(eve));
    expect(refused).toMatchObject({ status: 404, json: { code: "NOT_FOUND" } });
    expect(refused.headers.get("content-type")).toContain("application/problem+json");
    const client = await connect();
    await client.next();
    await acme.delete(ada);
    expect(await client.next()).toBe(`event: problem\ndata: ${refused.text}`);
    expect(await client.next()).toBeUndefined();
    expect(seen.logged).toEqual([]);
  });

  test("a later fault of the server's is logged, and its message is not sent", async () => {
    const { setStatus, connect, seen } = await start({
      read: async (db) => (await status(db)) && Promise.reject(new Error("the password is swordfish")),
    });
    const client = await connect();
    await client.next();
    await setStatus("broken");
    expect(await client.next()).toBe(`event: problem\ndata: {"title":"Internal Server Error","status":500}`);
    expect(await client.next()).toBeUndefined();
    await until(() => expect(seen.logged).toEqual([expect.stringContaining("swordfish")]));
  });

  test.each([{ keepAlive: 0 }, { keepalive: 5 }])("the options %o are a 500", async (options) => {
    const { url, seen } = await start({ read: count, options: options as never });
    expect((await send(url())).status).toBe(500);
    expect(seen.logged.join()).toMatch(/keepalive/i);
  });

  test("an idle stream gets comments", async () => {
    const client = await (await start({ read: count, options: { keepAlive: 5 } })).connect();
    expect([await client.next(), await client.next(), await client.next()]).toEqual(["data: 1", ":", ":"]);
  });

  test("HEAD gets the status and the headers, and leaves no watch", async () => {
    const { url, settles } = await start({ read: (_, scope) => scope.load(User, "user") });
    const response = await send(url(), "HEAD");
    expect([response.status, response.text]).toEqual([200, ""]);
    expect(response.headers.get("content-type")).toContain("text/event-stream");
    await settles();
    expect((await fetch(url(eve), { method: "HEAD" })).status).toBe(404);
  });

  test("a slow client gets the latest result, and not a queue", async () => {
    const { setStatus, connect } = await start({ read: async (db) => (await status(db)) || FLOOD });
    const client = await connect();
    for (let n = 1; n <= 10; n++) await setStatus(String(n)).then(() => sleep(5));
    await client.next();
    const received: string[] = [];
    while (received.at(-1) !== "10") received.push(await client.data());
    // Fastify pipes the body, and one event can wait in the pipe.
    expect(received.length).toBeLessThanOrEqual(name === "Fastify" ? 2 : 1);
  });

  test("the watch stops when the client goes", async () => {
    const { connect, settles, seen } = await start({ read: count });
    (await connect()).response.destroy();
    await settles();
    expect(seen.logged).toEqual([]);
  });

  test.each(["before the call", "during the first read"])("it stops if the client went %s", async (when) => {
    let gone: Promise<unknown> | undefined;
    let reads = 0;
    const { url, settles, seen } = await start({
      before(response) {
        gone = once(response, "close");
        return when === "before the call" && gone;
      },
      read: () => (reads++, gone),
    });
    const sent = request(url()).on("error", () => {});
    sent.end();
    await until(() => expect(gone).toBeDefined());
    sent.destroy();
    await settles();
    expect([reads, seen.logged]).toEqual([when === "before the call" ? 0 : 1, []]);
  });

  test.each(["database", "server"])("the stream ends when the %s closes", async (what) => {
    const { db, close, connect, settles, seen } = await start({ read: count });
    const client = await connect();
    await client.next();
    await (what === "server" ? close() : db.close());
    expect(await client.next()).toBeUndefined();
    await settles();
    expect(seen.logged).toEqual([]);
  });

  test("it ends with no problem if the database closes in the middle of a read", async () => {
    const { db, setStatus, connect, seen } = await start({
      async read(reader) {
        if (await status(reader)) void db.close();
        return count(reader);
      },
    });
    const client = await connect();
    await client.next();
    await setStatus("closing");
    expect([await client.next(), seen.logged]).toEqual([undefined, []]);
  });

  test.runIf(name === "Fastify")("a client that has stopped reading does not hold up a close", async () => {
    const { close, connect, settles } = await start({ read: () => FLOOD });
    await connect();
    await close();
    await settles();
  });
});

test("Fastify streams over HTTP/2 too", async () => {
  const { acme, options } = await populated();
  const app = Fastify({ http2: true, routerOptions: { maxParamLength: 4096 } });
  onTestFinished(() => app.close());
  await app.register(forFastify.ancestore, options);
  let isOver = false;
  app.get("/", (_request, reply) => forFastify.sendWatch(reply, count).then(() => void (isOver = true)));
  const session = connectHttp2(await app.listen({ host: "127.0.0.1", port: 0 }));
  onTestFinished(() => session.destroy());
  const stream = session.request({ ":path": "/" }).setEncoding("utf8");
  expect(await once(stream, "data")).toEqual(["data: 1\n\n"]);
  const second = once(stream, "data");
  await acme.put(User.of({ key: bob }));
  expect(await second).toEqual(["data: 2\n\n"]);
  stream.destroy();
  await until(() => expect(isOver).toBe(true));
});

test("hits in an ordinary response leave out hidden fields, even under a schema that lists them", async () => {
  const { acme } = await populated();
  const hits = async () => [...(await search(acme)), ...(await nearest(acme))];
  const entity = { type: "object", properties: { handle: { type: "string" }, token: { type: "string" } } };
  const response = { 200: { type: "array", items: { type: "object", properties: { entity } } } };
  const fastify = await listenFastify(Fastify().get("/", hits).get("/typed", { schema: { response } }, hits));
  const express = await listen(express5().get("/", async (_req, res) => res.json(await hits())));
  for (const url of [express, fastify, `${fastify}/typed`]) {
    const { json, text } = await send(url);
    expect(json.map((hit: { entity: User }) => hit.entity.handle)).toEqual(["ada", "eve", "ada", "eve"]);
    expect(text).not.toContain("secret");
  }
});
