/** Fastify waits for every response before its `onClose` hooks run, so a stream must hear of the close sooner. */
import { setMaxListeners } from "node:events";
import type { Server } from "node:net";
import type { FastifyInstance } from "fastify";

/** By Node's server, which all the contexts of an application share. */
const closings = new WeakMap<Server, AbortController>();

export function announceClosing(app: FastifyInstance): void {
  app.addHook("preClose", async () => closingOf(app.server).abort());
}

/** Calls `listener` when the application starts to close, or now if it has. Returns the function that withdraws it. */
export function onServerClosing(server: Server, listener: () => void): () => void {
  const { signal } = closingOf(server);
  if (signal.aborted) listener();
  signal.addEventListener("abort", listener);
  return () => signal.removeEventListener("abort", listener);
}

function closingOf(server: Server): AbortController {
  let closing = closings.get(server);
  if (!closing) {
    closings.set(server, (closing = new AbortController()));
    setMaxListeners(Infinity, closing.signal);
  }
  return closing;
}
