/// <reference lib="esnext.disposable" preserve="true" />
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { checkBoolean, checkInteger, checkOptions, invalidArgument } from "../arguments.js";
import { describe } from "../describe.js";
import { Datastore } from "../index.js";
import { loadAssets } from "./http/assets.js";
import { respond } from "./http/respond.js";

/** Where {@link startStudio} listens, and whether its page may write. */
export interface StudioOptions {
  /** On 127.0.0.1. The default is any free port. */
  readonly port?: number | undefined;
  /** Refuses every write, whatever the page sends. */
  readonly readOnly?: boolean | undefined;
}

/** A running studio. */
export interface Studio extends AsyncDisposable {
  /** The address to open. It holds the token, so whoever has it can use the studio. */
  readonly url: string;
  /** Stops serving. The database stays open. */
  close(): Promise<void>;
}

const HOST = "127.0.0.1";

/**
 * Serves a page for browsing and editing a database. Its saves and deletes go through the database's models.
 *
 * @example
 * const studio = await startStudio(db);
 * console.log(studio.url);
 */
export async function startStudio(db: Datastore, options: StudioOptions = {}): Promise<Studio> {
  if (!(db instanceof Datastore))
    throw invalidArgument(`startStudio takes an open Datastore, got ${describe(db)}.`);
  checkOptions("startStudio", options, ["port", "readOnly"]);
  const { port = 0, readOnly = false } = options;
  if (checkInteger("port", port, 0) > 65_535) throw invalidArgument(`port is at most 65535, got ${port}.`);
  checkBoolean("readOnly", readOnly);

  const token = randomBytes(24).toString("base64url");
  const site = { token, assets: await loadAssets(), db, stored: db.withoutModels(), readOnly };
  const replies = new Set<Promise<void>>();
  const server = createServer((request, response) => {
    const reply = respond(site, request, response).finally(() => replies.delete(reply));
    replies.add(reply);
  });
  await once(server.listen(port, HOST), "listening").catch((error: NodeJS.ErrnoException) => {
    throw error.code === "EADDRINUSE" ? invalidArgument(`Port ${port} is in use. Choose another.`) : error;
  });

  const close = async (): Promise<void> => {
    const closed = new Promise((resolve) => server.close(resolve));
    server.closeAllConnections();
    await Promise.all([closed, ...replies]);
  };
  const url = `http://${HOST}:${(server.address() as AddressInfo).port}/${token}/`;
  return { url, close, [Symbol.asyncDispose]: close };
}
