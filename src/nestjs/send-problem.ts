import type { ServerResponse } from "node:http";
import { PROBLEM_TYPE, type Problem } from "../http/problem.js";

/** What Express's response and Fastify's reply have in common. */
interface Reply {
  removeHeader(name: string): unknown;
  status(code: number): this;
  type(contentType: string): this;
  send(text: string): unknown;
}

/** Express extends Node's response and Fastify wraps it, except for middleware, which gets Node's own. */
export type PlatformResponse = (Reply & ServerResponse) | (Reply & { raw: ServerResponse }) | ServerResponse;

/** Returns `false` if a response had begun. That one is cut off, so that the client cannot take it for whole. */
export function sendProblem(response: PlatformResponse, problem: Problem): boolean {
  const raw = "raw" in response ? response.raw : response;
  if (raw.headersSent) {
    if (!raw.writableEnded) raw.destroy();
    return false;
  }
  const text = JSON.stringify(problem);
  response.removeHeader("etag");
  if ("send" in response) response.status(problem.status).type(PROBLEM_TYPE).send(text);
  else raw.writeHead(problem.status, { "content-type": PROBLEM_TYPE }).end(text);
  return true;
}
