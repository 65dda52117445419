/** One request, from its guard to its last byte. Every address starts with the token. */
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import type { IncomingMessage, ServerResponse } from "node:http";
import { invalidArgument } from "../../arguments.js";
import { DatastoreError } from "../../index.js";
import { bodyWithin } from "../../request-body.js";
import { exportQuery } from "../../transfer/index.js";
import { answersTo, failureOf, isCall } from "../calls/call-table.js";
import type { Context } from "../calls/context.js";
import { pageHtml, type Assets } from "./assets.js";
import { refusalOf, safetyHeaders } from "./guard.js";

export interface Site extends Omit<Context, "signal"> {
  readonly token: string;
  readonly assets: Assets;
}

/** Room for the largest entity, with every character escaped. */
const MAX_BODY_BYTES = 32 << 20;
const DOWNLOAD_TYPES = { csv: "text/csv", json: "application/json" };

/** It never rejects. */
export async function respond(site: Site, request: IncomingMessage, response: ServerResponse): Promise<void> {
  const nonce = randomBytes(16).toString("base64");
  for (const [name, value] of Object.entries(safetyHeaders(nonce))) response.setHeader(name, value!);
  const send = (status: number, type: string, body: string | Buffer): void =>
    void response.writeHead(status, { "content-type": `${type}; charset=utf-8` }).end(body);

  const [, token = "", path, search] = /^\/([^/?]*)(?:\/([^?]*))?(?:\?(.*))?$/s.exec(request.url ?? "") ?? [];
  const refusal = refusalOf(request, token, site.token);
  if (refusal) return send(403, "text/plain", refusal);
  if (path === undefined) return void response.writeHead(302, { location: `/${token}/` }).end();

  const gone = new AbortController();
  response.once("close", () => gone.abort());
  const context = { ...site, signal: gone.signal };
  const [asset, name] = [site.assets.get(path), path.replace(/^api\//, "")];
  try {
    if (request.method === "POST" && name !== path && isCall(name))
      await sendAnswers(answersTo(name, context, await readArguments(request)), response, gone.signal);
    else if (request.method !== "GET") send(405, "text/plain", "That method is not allowed here.");
    else if (path === "") send(200, "text/html", pageHtml(nonce));
    else if (asset) send(200, asset.type, asset.bytes);
    else if (path === "download") await download(context, new URLSearchParams(search), response);
    else send(404, "text/plain", "There is no such page.");
  } catch (error) {
    const line = `${JSON.stringify({ error: failureOf(error) })}\n`;
    if (!response.headersSent) send(statusOf(error), "application/json", line);
    // A download that stops halfway must not look whole.
    else if (path === "download") response.destroy();
    else response.end(line);
  }
}

async function sendAnswers(
  answers: AsyncIterable<unknown>,
  response: ServerResponse,
  signal: AbortSignal,
): Promise<void> {
  response.setHeader("content-type", "application/jsonl; charset=utf-8");
  for await (const value of answers) await write(response, `${JSON.stringify({ value })}\n`, signal);
  response.end();
}

async function download(
  { stored, signal }: Context,
  query: URLSearchParams,
  response: ServerResponse,
): Promise<void> {
  const format = query.get("format");
  if (format !== "csv" && format !== "json") throw invalidArgument("The format must be csv or json.");
  const sendPart = (text: string): Promise<void> => {
    if (!response.headersSent)
      response.writeHead(200, {
        "content-type": `${DOWNLOAD_TYPES[format]}; charset=utf-8`,
        "content-disposition": `attachment; filename="results.${format}"`,
      });
    return write(response, text, signal);
  };
  const view = stored.namespace(query.get("namespace") ?? "");
  await exportQuery(view, query.get("gql") ?? "", sendPart, { format, signal });
  response.end();
}

async function write(response: ServerResponse, text: string, signal: AbortSignal): Promise<void> {
  if (!response.write(text)) await once(response, "drain", { signal });
}

async function readArguments(request: IncomingMessage): Promise<object> {
  const body = await bodyWithin(request, MAX_BODY_BYTES);
  if (!body) throw new DatastoreError("LIMIT_EXCEEDED", "The request is over 32 MiB.");
  try {
    return { ...(JSON.parse(body.toString()) as object) };
  } catch {
    throw invalidArgument("The request is not JSON.");
  }
}

function statusOf(error: unknown): number {
  if (!(error instanceof DatastoreError)) return 500;
  return error.code === "READ_ONLY" ? 403 : 400;
}
