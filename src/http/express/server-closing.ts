/** Node's server has no event for the start of a close, and its `close` event waits for every response. So this polls. */
import type { IncomingMessage } from "node:http";
import type { Server } from "node:net";

/** In milliseconds. */
const INTERVAL = 250;

interface Poll {
  readonly listeners: Set<() => void>;
  timer?: NodeJS.Timeout;
}

/** One for each server that has been seen to listen. A server that is only handed its connections never does. */
const polls = new WeakMap<Server, Poll>();

/** Calls `listener` once the request's server no longer listens. Returns the function that withdraws it. */
export function onServerClosing(request: IncomingMessage, listener: () => void): () => void {
  const { server } = request.socket as { server?: Server };
  if (server?.listening && !polls.has(server)) polls.set(server, { listeners: new Set() });
  const poll = server && polls.get(server);
  if (!poll) return () => {};

  const { listeners } = poll;
  if (listeners.size === 0)
    poll.timer = setInterval(() => server.listening || listeners.forEach((tell) => tell()), INTERVAL);
  listeners.add(listener);
  return () => {
    listeners.delete(listener);
    if (listeners.size === 0) clearInterval(poll.timer);
  };
}
