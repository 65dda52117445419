import type { Response } from "express";
import type { Read } from "../../datastore/live/watch.js";
import { streamWatch, type Exchange, type SendWatchOptions } from "../stream-watch.js";
import { onServerClosing } from "./server-closing.js";

/**
 * Sends what `read` returns as server-sent events, now and whenever it changes, within the request's scope.
 * It settles when the stream is over. Return or await it, so that its errors reach `problems()`.
 *
 * @example
 * app.get("/notes/count", (req, res) => sendWatch(res, (db) => db.query(Note).count()));
 */
export async function sendWatch(
  res: Response,
  read: Read<unknown>,
  options: SendWatchOptions = {},
): Promise<void> {
  const exchange: Exchange = {
    request: res.req,
    response: res,
    start: (headers) => res.set(headers),
    onServerClosing: (listener) => onServerClosing(res.req, listener),
  };
  const failure = await streamWatch(exchange, read, options);
  if (failure) throw failure.fault;
}
