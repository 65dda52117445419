import type { IncomingHttpHeaders } from "node:http";
import { NestFactory, type AbstractHttpAdapter } from "@nestjs/core";
import { ExpressAdapter } from "@nestjs/platform-express";
import { FastifyAdapter } from "@nestjs/platform-fastify";
import { Datastore, Key, memory } from "ancestore";
import { AncestoreModule, etag } from "ancestore/nestjs";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { send, type Sent } from "../http/frameworks.js";
import { Account, ada, bob, models, Note } from "../http/models.js";
import { notesApplication } from "./notes.js";

const PLATFORMS: Record<string, () => AbstractHttpAdapter> = {
  Express: () => new ExpressAdapter(),
  Fastify: () => new FastifyAdapter({ routerOptions: { maxParamLength: 4096 } }),
};

const [adas, bobs] = [Note.key(1, ada).urlsafe(), Note.key(1, bob).urlsafe()];

describe.for(Object.keys(PLATFORMS))("on %s", (platform) => {
  const logged: string[] = [];
  let base: string;
  let acme: Datastore;
  let close: () => Promise<void>;

  const request = (path: string, method = "GET", { headers, body }: Sent = {}) =>
    send(base + path, method, { headers: { tenant: "acme", user: "ada", ...headers }, body });

  beforeAll(async () => {
    const ancestore = AncestoreModule.forRoot<{ headers: IncomingHttpHeaders }>({
      engine: memory(),
      models,
      namespace: ({ headers }) => headers.tenant as string,
      ancestor: ({ headers }) => Account.key(headers.user as string),
    });
    const logger = { log() {}, warn() {}, error: (text: unknown) => void logged.push(String(text)) };
    const options = { logger, abortOnError: false, forceCloseConnections: true };
    const app = await NestFactory.create(notesApplication(ancestore), PLATFORMS[platform]!(), options);
    close = () => app.close();
    await app.listen(0, "127.0.0.1");
    base = await app.getUrl();
    await app.get(Datastore).create(Account.of({ name: "ada" }));
    acme = app.get(Datastore).namespace("acme");
    await acme.createAll([
      Account.of({ name: "ada", nick: "al", pin: 4711 }),
      Note.of({ id: 1, parent: ada, text: "mine" }),
      Note.of({ id: 1, parent: bob, text: "his" }),
    ]);
  });
  afterAll(() => close());

  test("a parameter becomes an entity, which is sent without its hidden fields wherever it is", async () => {
    const account = (await acme.get(ada))!.toJSON();
    const { json, text } = await request("/accounts/ada");
    expect(json).toEqual({ account, others: [account] });
    expect(text).not.toContain("pin");
  });

  test("a parameter becomes a key in the request's namespace, with no read", async () => {
    const { json } = await request(`/keys?note=${Note.key(9, ada).urlsafe()}`);
    expect(json.id).toBe(9);
    expect(Key.fromUrlsafe(json.key).namespace).toBe("acme");
  });

  test("what is no key of the model's kind is a 400 problem", async () => {
    for (const path of ["/notes/nonsense", `/notes/${ada.urlsafe()}`, "/keys"]) {
      const { status, headers, json } = await request(path);
      expect([status, json.code]).toEqual([400, "INVALID_KEY"]);
      expect(headers.get("content-type")).toBe("application/problem+json; charset=utf-8");
    }
  });

  test("what is absent, of another subkind or out of scope gets the same 404", async () => {
    const mine = await request(`/notes/${adas}`);
    expect(mine.json.text).toBe("mine");
    const answers = await Promise.all([
      request(`/notes/${Note.key(9, ada).urlsafe()}`),
      request(`/memos/${adas}`),
      request(`/notes/${bobs}`),
      request(`/keys?note=${bobs}`),
      request(`/notes/${mine.json.key}`, "GET", { headers: { tenant: "other" } }),
    ]);
    const problem = { title: "Not Found", status: 404, code: "NOT_FOUND", detail: expect.any(String) };
    expect(answers.map(({ json }) => json)).toEqual(Array(5).fill(problem));
  });

  test("requests that overlap each get their own scope", async () => {
    const pages = await Promise.all(
      ["ada", "bob"].map((user) => request("/notes", "GET", { headers: { user } })),
    );
    expect(pages.map(({ json }) => json.items)).toMatchObject([[{ text: "mine" }], [{ text: "his" }]]);
  });

  test("ValidationPipe checks a body, and a transaction checks If-Match", async () => {
    const note = await acme.create(Note.of({ id: 2, parent: Account.key("eve") }));
    const headers = { user: "eve", "if-match": etag(note) };
    const edit = (text: string) =>
      request(`/notes/${note.key.urlsafe()}`, "PATCH", { headers, body: { text } });
    expect((await edit("far too long a text")).json).toMatchObject({ statusCode: 400, error: "Bad Request" });
    expect((await edit("short")).json).toMatchObject({ text: "short", version: 2 });
    expect((await edit("again")).status).toBe(412);
  });

  test("a bad entity is a 422 that tells nothing of a hidden field, and has no ETag of the route's", async () => {
    const body = { name: "eve", nick: "too long", tokens: { github: "x" } };
    const { status, headers, json } = await request("/accounts", "POST", { body });
    expect(status).toBe(422);
    expect(json.issues).toEqual([
      { path: "nick", message: "is invalid: is too long" },
      { path: "tokens", message: "is invalid" },
    ]);
    expect(headers.get("etag")).not.toBe('"stale"');
  });

  test("a request with no namespace is a 500 whose cause is logged and not sent", async () => {
    const { json } = await request("/notes", "GET", { headers: { tenant: "" } });
    expect(json).toEqual({ title: "Internal Server Error", status: 500 });
    expect(logged.at(-1)).toContain("The namespace function must return a name");
  });

  test("an error in middleware is a problem too", async () => {
    expect((await request("/guarded")).json).toMatchObject({ status: 400, code: "INVALID_KEY" });
  });

  test("a response that has begun is cut off, and the error is logged", async () => {
    await expect(request("/begun")).rejects.toThrow();
    expect(logged.at(-1)).toContain("already exists");
  });
});
