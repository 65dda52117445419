import { invalidArgument } from "../arguments.js";
import { Datastore } from "../datastore/datastore.js";
import { scopeOf } from "../datastore/reads/lookups.js";
import { describe } from "../describe.js";
import { isLoopback } from "../loopback.js";
import { CompositeIndexes } from "./indexes/composite-indexes.js";
import { settingsOf, type ServerOptions } from "./options.js";
import { Service } from "./service.js";
import { exposureWarning } from "./transport/exposure.js";
import { grpcTransport } from "./transport/grpc-server.js";
import { httpTransport } from "./transport/http-server.js";
import { listen } from "./transport/listener.js";
import { loadProtocol } from "./wire/protocol.js";

/** A running server, as {@link serve} gives it. */
export interface DatastoreServer extends AsyncDisposable {
  /** Host and port, as `DATASTORE_EMULATOR_HOST` takes them. */
  readonly address: string;
  readonly port: number;
  /** Resolves once the server has stopped, whatever stopped it. */
  readonly closed: Promise<void>;
  /** Deletes every entity of every project, and ends the open transactions. */
  reset(): Promise<void>;
  /** Lets the calls in flight finish, and rolls back the open transactions. The database stays open. */
  close(): Promise<void>;
}

/**
 * Serves an open database to Google's Datastore clients, over gRPC and REST. It stops when the database is closed.
 *
 * @example
 * await using server = await serve(db, { port: 0, indexFile: "index.yaml" });
 * process.env.DATASTORE_EMULATOR_HOST = server.address;
 */
export async function serve(db: Datastore, options: ServerOptions = {}): Promise<DatastoreServer> {
  if (!(db instanceof Datastore))
    throw invalidArgument(`serve takes an open Datastore, got ${describe(db)}.`);
  const { database, namespace } = scopeOf(db);
  if (namespace !== undefined)
    throw invalidArgument("serve takes the whole database, not a namespace. Clients choose their own.");
  const { store, app } = database;
  const settings = settingsOf(options, app);
  const { host, port, maxRequestBytes } = settings;

  return store.lifetime.during(async () => {
    const protocol = await loadProtocol();
    const service = new Service(database, protocol, await CompositeIndexes.open(store, settings), settings);
    const reset = (): Promise<void> => service.reset();
    const controls = new Map([
      ["/reset", () => reset().then(() => "Reset")],
      ["/shutdown", async () => (void close(), "Shutting down")],
      // Every commit is already as durable as it will be.
      ["/persist", async () => "Persisted"],
    ]);
    const http = httpTransport(service, {
      controls,
      allowControls: settings.allowReset,
      maxRequestBytes,
      allowed: {
        origins: settings.allowOrigins,
        get hosts() {
          return isLoopback(bound.address) ? [...settings.allowHosts, host.toLowerCase()] : undefined;
        },
      },
    });
    const listener = await listen(await grpcTransport(service, maxRequestBytes), http, host, port);
    const bound = listener.address;

    let stop: () => void;
    const closed = new Promise<void>((resolve) => (stop = resolve))
      .then(() => listener.close())
      .then(() => service.transactions.abandonAll());
    const close = (): Promise<void> => (stop(), closed);
    store.onClose(() => void close());

    const warning = exposureWarning(bound.address);
    if (warning) settings.onWarning(warning);
    const address = `${bound.family === "IPv6" ? `[${bound.address}]` : bound.address}:${bound.port}`;
    return { address, port: bound.port, closed, reset, close, [Symbol.asyncDispose]: close };
  });
}
