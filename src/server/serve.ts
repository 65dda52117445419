import { checkFunction, checkInteger, checkOptions } from "../arguments.js";
import { Datastore } from "../datastore/datastore.js";
import { scopeOf } from "../datastore/reads/lookups.js";
import { describe } from "../describe.js";
import { DatastoreError } from "../errors.js";
import { DEFAULT_APP } from "../key/key.js";
import { Service } from "./service.js";
import { exposureWarning } from "./transport/exposure.js";
import { createGrpcServer } from "./transport/grpc-server.js";
import { listen } from "./transport/listener.js";
import { isProjectId } from "./wire/partitions.js";

export interface ServerOptions {
  /** The default is 8081. With 0, any free port. */
  readonly port?: number | undefined;
  /** The default is 127.0.0.1. The server has no authentication, and warns if this is not loopback. */
  readonly host?: string | undefined;
  /** The project whose entities models see. The default is the database's app, or if it has none the first to write. */
  readonly project?: string | undefined;
  /** Lets `POST /reset` delete every entity. */
  readonly allowReset?: boolean | undefined;
  /** The default is 10 MiB. */
  readonly maxRequestBytes?: number | undefined;
  /** How many may be open at once. The default is 500. */
  readonly maxTransactions?: number | undefined;
  /** A transaction expires when it has not been used for this many milliseconds. The default is 60 seconds. */
  readonly transactionIdleTimeout?: number | undefined;
  /** And at this age in any case. The default is 270 seconds. */
  readonly transactionLifetime?: number | undefined;
  /** The default is `process.emitWarning`. */
  readonly onWarning?: ((message: string) => void) | undefined;
}

export interface DatastoreServer extends AsyncDisposable {
  /** Host and port, as `DATASTORE_EMULATOR_HOST` takes them. */
  readonly address: string;
  readonly port: number;
  /** Deletes every entity of every project, and ends the open transactions. */
  reset(): Promise<void>;
  /** Lets the calls in flight finish, and rolls back the open transactions. The database stays open. */
  close(): Promise<void>;
}

const LIMITS = {
  maxRequestBytes: 10 * 1024 * 1024,
  maxTransactions: 500,
  transactionIdleTimeout: 60_000,
  transactionLifetime: 270_000,
};
const LIMIT_NAMES = Object.keys(LIMITS) as (keyof typeof LIMITS)[];

/** A longer timer would fire at once. */
const MAX_LIMIT = 2 ** 31 - 1;

/** Serves an open database to Google's Datastore clients, over gRPC. It stops when the database is closed. */
export async function serve(db: Datastore, options: ServerOptions = {}): Promise<DatastoreServer> {
  if (!(db instanceof Datastore)) throw refusal(`serve takes an open Datastore, got ${describe(db)}.`);
  checkOptions("serve", options, ["port", "host", "project", "allowReset", "onWarning", ...LIMIT_NAMES]);
  const { database, namespace } = scopeOf(db);
  if (namespace !== undefined)
    throw refusal("serve takes the whole database, not a namespace. Clients choose their own.");
  const { store, app } = database;
  const {
    host = "127.0.0.1",
    port = 8081,
    onWarning = (message: string) => process.emitWarning(message),
  } = options;
  // To `listen`, an empty host means every interface.
  if (typeof host !== "string" || host === "")
    throw refusal(`host must be a name or an address, got ${describe(host)}.`);
  checkInteger("port", port, 0);
  checkFunction("onWarning", onWarning);
  const project = options.project ?? (app === DEFAULT_APP ? undefined : app.slice(app.indexOf("~") + 1));
  if (project !== undefined && !isProjectId(project))
    throw refusal(
      `${describe(project)} cannot be a project id. Set project to at most 100 letters, digits and hyphens.`,
    );
  const limits = { ...LIMITS };
  for (const name of LIMIT_NAMES)
    limits[name] = Math.min(checkInteger(name, options[name] ?? LIMITS[name], 1), MAX_LIMIT);

  const service = new Service(database, project, limits);
  const reset = (): Promise<void> => service.reset();
  return store.lifetime.during(async () => {
    const grpc = await createGrpcServer(service, limits.maxRequestBytes);
    const listener = await listen(grpc, host, port, options.allowReset === true ? reset : undefined);
    let closed: Promise<void> | undefined;
    const close = (): Promise<void> =>
      (closed ??= listener.close().then(() => service.transactions.abandonAll()));
    store.onClose(() => void close());

    const bound = listener.address;
    const warning = exposureWarning(bound.address);
    if (warning) onWarning(warning);
    const address = `${bound.family === "IPv6" ? `[${bound.address}]` : bound.address}:${bound.port}`;
    return { address, port: bound.port, reset, close, [Symbol.asyncDispose]: close };
  });
}

function refusal(message: string): DatastoreError {
  return new DatastoreError("INVALID_ARGUMENT", message);
}
