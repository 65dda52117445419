/** Serves one framework-neutral route on each framework, so that all are held to the same behaviour. */
import { once } from "node:events";
import type { IncomingHttpHeaders } from "node:http";
import { createRequire } from "node:module";
import type { AddressInfo } from "node:net";
import type { Datastore, Key } from "ancestore";
import { ancestore, asyncRoute, problems, type RequestScope } from "ancestore/express";
import { ancestore as plugin } from "ancestore/fastify";
import express5, { type Express } from "express";
import Fastify, { type FastifyInstance } from "fastify";
import { describe, onTestFinished } from "vitest";

const express4: typeof express5 = createRequire(import.meta.url)("express4");

export interface Options {
  db: Datastore;
  namespace?: (request: { headers: IncomingHttpHeaders }) => string | undefined;
  ancestor?: (request: { headers: IncomingHttpHeaders }) => Key | undefined;
}

/** Answers both `/` and `/:key`, with what it returns as JSON. */
export type Route = (scope: RequestScope, body: unknown) => unknown;

export interface Sent {
  headers?: Record<string, string>;
  body?: unknown;
}

export interface Framework {
  readonly name: string;
  start(options: Options, route: Route, logged: string[]): Promise<string>;
}

export async function listen(app: Express): Promise<string> {
  const server = app.listen(0, "127.0.0.1");
  onTestFinished(() => void server.close().closeAllConnections());
  await once(server, "listening");
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

export function listenFastify(app: FastifyInstance): Promise<string> {
  onTestFinished(() => app.close());
  return app.listen({ host: "127.0.0.1", port: 0 });
}

function onExpress(name: string, express: typeof express5): Framework {
  return {
    name,
    start(options, route, logged) {
      const app = express().use(express.json(), ancestore(options));
      const handler = asyncRoute(async (req, res) =>
        res.json((await route(req.ancestore, req.body)) ?? null),
      );
      app.all(["/", "/:key"], handler);
      return listen(app.use(problems({ onError: (error) => logged.push(String(error)) })));
    },
  };
}

const fastify: Framework = {
  name: "Fastify",
  start(options, route, logged) {
    const app = Fastify({
      routerOptions: { maxParamLength: 4096 },
      logger: { level: "error", stream: { write: (line) => void logged.push(line) } },
    });
    app.register(plugin, options);
    for (const path of ["/", "/:key"]) {
      app.all(path, async (request, reply) =>
        reply
          .type("application/json")
          .send(JSON.stringify((await route(request.ancestore, request.body)) ?? null)),
      );
    }
    return listenFastify(app);
  },
};

export async function send(url: string, method = "GET", { headers, body }: Sent = {}) {
  const response = await fetch(url, {
    method,
    headers: { ...(body !== undefined && { "content-type": "application/json" }), ...headers },
    body: typeof body === "string" ? body : JSON.stringify(body),
  });
  const text = await response.text();
  const json = response.headers.get("content-type")?.includes("json") ? JSON.parse(text) : undefined;
  return { status: response.status, headers: response.headers, text, json };
}

async function serve(framework: Framework, options: Options, route: Route) {
  const logged: string[] = [];
  const base = await framework.start(options, route, logged);
  const url = (target: Key | string) => `${base}/${typeof target === "string" ? target : target.urlsafe()}`;
  return {
    log: () => logged.join("\n"),
    get: (target: Key | string = "", sent?: Sent) => send(url(target), "GET", sent),
    post: (target: Key | string = "", sent?: Sent) => send(url(target), "POST", sent),
  };
}

export function onEachFramework(
  declare: (start: (options: Options, route: Route) => ReturnType<typeof serve>) => void,
): void {
  for (const framework of [onExpress("Express 4", express4), onExpress("Express 5", express5), fastify])
    describe(`on ${framework.name}`, () => declare((options, route) => serve(framework, options, route)));
}
