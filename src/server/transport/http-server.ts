/** What is served over HTTP/1: the REST form of the protocol, and an emulator's health check and controls. */
import { createServer, type IncomingMessage, type OutgoingHttpHeaders } from "node:http";
import type { Socket } from "node:net";
import { messageOf } from "../../errors.js";
import type { Service } from "../service.js";
import { StatusError } from "../wire/status.js";
import { corsHeaders, refusalOfPage, type Allowed } from "./browser-guard.js";
import type { Transport } from "./listener.js";
import { answerRest, restFailure, type Reply } from "./rest.js";

/** By path. Each resolves to the text of its reply. */
export type Controls = ReadonlyMap<string, () => Promise<string>>;

export interface HttpSettings {
  readonly allowed: Allowed;
  readonly controls: Controls;
  readonly allowControls: boolean;
  readonly maxRequestBytes: number;
}

export function httpTransport(service: Service, settings: HttpSettings): Transport {
  const idle = new Set<Socket>();
  let draining = false;
  // A client that keeps a connection must not find it closed as it sends a commit, which it cannot retry.
  const server = createServer({ keepAliveTimeout: 0 }, (request, response) => {
    const { socket } = request;
    idle.delete(socket);
    response.on("finish", () => (draining ? socket.destroySoon() : socket.destroyed || idle.add(socket)));
    void answer(request, service, settings)
      .catch((error: unknown) => text(500, messageOf(error)))
      .then(({ status, contentType, body }) => {
        const headers: OutgoingHttpHeaders = {
          ...corsHeaders(request, settings.allowed),
          "content-type": contentType,
          "content-length": body.length,
          "x-content-type-options": "nosniff",
        };
        if (draining) headers.connection = "close";
        response.writeHead(status, headers).end(body);
      });
  });
  return {
    accept(socket) {
      idle.add(socket.on("close", () => idle.delete(socket)));
      server.emit("connection", socket);
    },
    drain() {
      draining = true;
      for (const socket of idle) socket.destroy();
    },
  };
}

async function answer(request: IncomingMessage, service: Service, settings: HttpSettings): Promise<Reply> {
  const { method, url = "" } = request;
  if ((method === "GET" || method === "HEAD") && url === "/") return text(200, "Ok");
  const isRest = url.startsWith("/v1/");
  const refusal = refusalOfPage(request, settings.allowed);
  if (refusal && isRest)
    return restFailure(request, service.protocol, new StatusError("PERMISSION_DENIED", refusal));
  if (refusal) return text(403, refusal);
  if (method === "OPTIONS") return text(200, "Ok");
  if (isRest) return answerRest(request, service, settings.maxRequestBytes);

  const control = method === "POST" ? settings.controls.get(url) : undefined;
  if (!control) return text(501, "ancestore serves gRPC, and POST /v1/projects/PROJECT:METHOD.");
  if (!settings.allowControls)
    return text(403, `This server does not allow ${url}. Start it with --allow-reset, or allowReset.`);
  return text(200, await control());
}

function text(status: number, message: string): Reply {
  return { status, contentType: "text/plain; charset=utf-8", body: Buffer.from(`${message}\n`) };
}
