/** The wire format of server-sent events, and the pace at which a client takes them. */
import { once } from "node:events";
import type { ServerResponse } from "node:http";
import type { Writable } from "node:stream";

/** Sends the headers, beside those that the response already has, and gives what takes the body. */
export type StartResponse = (headers: Readonly<Record<string, string>>) => Writable;

const HEADERS = {
  "content-type": "text/event-stream; charset=utf-8",
  // Compression middleware, and nginx, would otherwise hold events back until they had a buffer full.
  "cache-control": "no-store, no-transform",
  "x-accel-buffering": "no",
} as const;

/** How long a client has to take the end of a stream before it is cut off, in milliseconds. */
const GRACE = 1000;

export class EventStream {
  readonly #response: ServerResponse;
  readonly #body: Writable;
  readonly #idle: NodeJS.Timeout;

  /** @param keepAlive After how many milliseconds of silence to send a comment. */
  constructor(response: ServerResponse, start: StartResponse, keepAlive: number) {
    // A closing server would wait for a connection that was kept for another request. HTTP/2 forbids the header.
    const isHttp1 = response.req.httpVersionMajor === 1;
    this.#response = response;
    this.#body = start(isHttp1 ? { ...HEADERS, connection: "close" } : HEADERS);
    this.#idle = setInterval(() => this.#body.writableNeedDrain || this.#body.write(":\n\n"), keepAlive);
  }

  /** @param data One line. */
  send(data: string, event?: string): void {
    this.#idle.refresh();
    this.#body.write(`${event === undefined ? "" : `event: ${event}\n`}data: ${data}\n\n`);
  }

  /** Resolves when the client can take more, or when the signal aborts. */
  async ready(signal: AbortSignal): Promise<void> {
    if (this.#body.writableNeedDrain) await once(this.#body, "drain", { signal }).catch(() => {});
  }

  /** Resolves when the response is over, even if the client has stopped reading. */
  async end(): Promise<void> {
    clearInterval(this.#idle);
    this.#body.end();
    if (hasClientGone(this.#response)) return;
    await once(this.#response, "close", { signal: AbortSignal.timeout(GRACE) }).catch(() =>
      this.#response.destroy(),
    );
  }
}

export function hasClientGone(response: ServerResponse): boolean {
  return response.req.socket.destroyed;
}
