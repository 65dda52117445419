import type { ServerResponse } from "node:http";
import { PassThrough } from "node:stream";
import type { FastifyReply, RawServerBase, RouteGenericInterface } from "fastify";
import type { Read } from "../../datastore/live/watch.js";
import { streamWatch, type Exchange, type SendWatchOptions } from "../stream-watch.js";
import { logFailure } from "./handle-error.js";
import { onServerClosing } from "./server-closing.js";

/**
 * Sends what `read` returns as server-sent events, now and whenever it changes, within the request's scope.
 * It settles when the stream is over. Return or await it, so that its errors reach the error handler.
 *
 * @example
 * app.get("/notes/count", (request, reply) => sendWatch(reply, (db) => db.query(Note).count()));
 */
export async function sendWatch(
  reply: FastifyReply<RouteGenericInterface, RawServerBase>,
  read: Read<unknown>,
  options: SendWatchOptions = {},
): Promise<void> {
  const exchange: Exchange = {
    request: reply.request,
    // HTTP/2's response has all that is used of it.
    response: reply.raw as ServerResponse,
    start(headers) {
      // Through `send`, so that the `onSend` hooks run. With no buffer, so that results do not queue in it.
      const body = new PassThrough({ highWaterMark: 0 });
      void reply.headers(headers).send(body);
      return body;
    },
    onServerClosing: (listener) => onServerClosing(reply.server.server, listener),
  };
  const failure = await streamWatch(exchange, read, options);
  if (failure) logFailure(failure.fault, reply.request);
}
