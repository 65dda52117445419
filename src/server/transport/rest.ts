/** The protocol's REST form. A reply, and an error too, is in the form of its request: protobuf or JSON. */
import type { IncomingMessage } from "node:http";
import { promisify } from "node:util";
import { gunzip } from "node:zlib";
import { quote } from "../../describe.js";
import { messageOf } from "../../errors.js";
import { bodyWithin } from "../../request-body.js";
import { isMethod, type Service } from "../service.js";
import type { Request } from "../wire/messages.js";
import type { Format, Protocol } from "../wire/protocol.js";
import { invalid, StatusError, toStatus, unimplemented } from "../wire/status.js";

export interface Reply {
  readonly status: number;
  readonly contentType: string;
  readonly body: Buffer;
}

interface Route {
  readonly method: string;
  /** The fields of the request that the URL gives. */
  readonly fields: Request;
}

const CALL = /^POST \/v1\/projects\/([^/]+):(\w+)$/;
const INDEXES = /^(\w+) \/v1\/projects\/([^/]+)\/indexes(?:\/([^/]+))?$/;
const ON_INDEXES = new Map([
  ["GET", "listIndexes"],
  ["POST", "createIndex"],
]);
const ON_AN_INDEX = new Map([
  ["GET", "getIndex"],
  ["DELETE", "deleteIndex"],
]);

export async function answerRest(http: IncomingMessage, service: Service, maxBytes: number): Promise<Reply> {
  const { protocol } = service;
  const format = formatOf(http, protocol);
  try {
    const { method, fields } = routeOf(http);
    if (!isMethod(method)) throw unimplemented(`the method ${quote(method)}`);
    const rpc = protocol.rpcs.get(method)!;
    const bytes = await readBody(http, maxBytes);
    const body =
      method === "createIndex"
        ? { index: format.read(rpc.request.fields.index!.resolvedType as typeof rpc.request, bytes) }
        : format.read(rpc.request, bytes);
    const reply = await service.handle(method, { ...body, ...fields });
    return { status: 200, contentType: format.contentType, body: format.write(rpc.reply, reply) };
  } catch (error) {
    return restFailure(http, protocol, error);
  }
}

export function restFailure(http: IncomingMessage, protocol: Protocol, error: unknown): Reply {
  const format = formatOf(http, protocol);
  const { name, code, httpStatus, message } = toStatus(error);
  const body =
    format === protocol.binary
      ? format.write(protocol.type("google.rpc.Status"), { code, message })
      : Buffer.from(JSON.stringify({ error: { code: httpStatus, message, status: name } }));
  return { status: httpStatus, contentType: format.contentType, body };
}

function formatOf({ headers }: IncomingMessage, { binary, json }: Protocol): Format {
  return /^application\/(x-)?protobuf\b/i.test(headers["content-type"] ?? "") ? binary : json;
}

function routeOf({ method, url = "" }: IncomingMessage): Route {
  const { pathname, searchParams } = new URL(url, "http://localhost");
  const line = `${method} ${decodePath(pathname)}`;
  const [, project, called] = CALL.exec(line) ?? [];
  if (called) return { method: called, fields: { projectId: project } };

  const [, verb = "", projectId, indexId] = INDEXES.exec(line) ?? [];
  const admin = (indexId ? ON_AN_INDEX : ON_INDEXES).get(verb);
  if (!admin) throw unimplemented(quote(line));
  const parameter = (name: string): string | undefined => searchParams.get(name) ?? undefined;
  const paging = { pageSize: Number(parameter("pageSize") ?? 0), pageToken: parameter("pageToken") };
  return { method: admin, fields: { projectId, indexId, filter: parameter("filter"), ...paging } };
}

function decodePath(path: string): string {
  try {
    return decodeURIComponent(path);
  } catch {
    throw invalid(`The path ${quote(path)} has a malformed escape.`);
  }
}

async function readBody(http: IncomingMessage, maxBytes: number): Promise<Buffer> {
  const tooLarge = (): Error =>
    new StatusError("RESOURCE_EXHAUSTED", `The request is larger than ${maxBytes} bytes.`);
  const body = await bodyWithin(http, maxBytes);
  if (!body) throw tooLarge();

  const encoding = http.headers["content-encoding"]?.toLowerCase() ?? "identity";
  if (encoding === "identity") return body;
  if (encoding !== "gzip") throw unimplemented(`the content encoding ${quote(encoding)}`);
  return promisify(gunzip)(body, { maxOutputLength: maxBytes }).catch((error: unknown) => {
    throw error instanceof RangeError ? tooLarge() : invalid(`The request is not gzip: ${messageOf(error)}`);
  });
}
