/** Answers a request with the results of a watch, under any framework. */
import type { ServerResponse } from "node:http";
import { checkInteger, checkOptions, invalidArgument } from "../arguments.js";
import type { Read } from "../datastore/live/watch.js";
import { scopeOf } from "../datastore/reads/lookups.js";
import { DatastoreError, messageOf } from "../errors.js";
import { JsonWriter } from "../json/writer.js";
import { EventStream, hasClientGone, type StartResponse } from "./event-stream.js";
import type { HttpRequest } from "./parameters.js";
import { maskedProblemOf, problemOf } from "./problem.js";
import type { RequestScope } from "./request-scope.js";

/** How `sendWatch` keeps its stream open. */
export interface SendWatchOptions {
  /**
   * After how many milliseconds of silence to send a comment, so that proxies keep the connection. The default is
   * 15,000.
   */
  readonly keepAlive?: number | undefined;
}

/** What a framework provides. */
export interface Exchange {
  readonly request: HttpRequest & { readonly ancestore?: RequestScope };
  readonly response: ServerResponse;
  readonly start: StartResponse;
  /** Calls `listener` when the server starts to close, or if it has. Returns the function that withdraws it. */
  readonly onServerClosing: (listener: () => void) => () => void;
}

/** Node takes a longer delay for one millisecond. */
const LONGEST_TIMER = 2 ** 31 - 1;

/**
 * Settles when the response is over. It rejects with an error of the first read, having sent nothing. A later error is
 * sent as the last event, and is given back if it is the server's fault, to be logged.
 */
export async function streamWatch(
  exchange: Exchange,
  read: Read<unknown>,
  options: SendWatchOptions,
): Promise<{ readonly fault: unknown } | undefined> {
  checkOptions("sendWatch", options, ["keepAlive"]);
  const keepAlive = Math.min(checkInteger("keepAlive", options.keepAlive ?? 15_000, 1), LONGEST_TIMER);
  const { request, response, start } = exchange;
  if (!request.ancestore) throw invalidArgument("sendWatch needs ancestore to be set up before the route.");
  const { db } = request.ancestore;
  const { store } = scopeOf(db).database;

  const stopping = new AbortController();
  const { signal } = stopping;
  const stop = (): void => stopping.abort();
  const withdrawals = [onClientGone(response, stop), exchange.onServerClosing(stop), store.onClose(stop)];
  let stream: EventStream | undefined;
  try {
    let sent: string | undefined;
    for await (const result of db.watch(read, { signal })) {
      const json = jsonOf(result);
      // A repeat would only tell the client that something hidden from it had changed.
      if (json === sent) continue;
      stream ??= new EventStream(response, start, keepAlive);
      if (response.req.method === "HEAD") break;
      stream.send((sent = json));
      // A watch reads only when it is asked, so what comes after this wait is the latest.
      await stream.ready(signal);
    }
    // Stopped before its first result. An EventSource comes back after an empty stream, and not after an error status.
    stream ??= new EventStream(response, start, keepAlive);
    return undefined;
  } catch (error) {
    if (!stream) throw error;
    const problem = error instanceof DatastoreError ? problemOf(error, request) : maskedProblemOf(error);
    stream.send(JSON.stringify(problem), "problem");
    return problem.status >= 500 ? { fault: error } : undefined;
  } finally {
    for (const withdraw of withdrawals) withdraw();
    await stream?.end();
  }
}

/** A result that has no JSON is the server's fault, and must not be answered as a bad request. */
function jsonOf(result: unknown): string {
  try {
    return JSON.stringify(JsonWriter.for(undefined).value(result)) ?? "null";
  } catch (cause) {
    throw new TypeError(`The result of the watch cannot be sent: ${messageOf(cause)}`, { cause });
  }
}

/** It listens to the connection too, since a response that waits behind a pipelined one is told nothing. */
function onClientGone(response: ServerResponse, listener: () => void): () => void {
  const { socket, httpVersionMajor } = response.req;
  const sources = httpVersionMajor === 1 ? [response, socket] : [response];
  if (hasClientGone(response)) listener();
  for (const source of sources) source.on("close", listener);
  return () => sources.forEach((source) => source.off("close", listener));
}
