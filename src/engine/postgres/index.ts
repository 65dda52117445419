/**
 * The PostgreSQL engine, for a database that several machines share.
 * @module ancestore/postgres
 */
import { checkInteger, checkOptions, invalidArgument } from "../../arguments.js";
import { describe } from "../../describe.js";
import type { Engine } from "../engine.js";
import { connect } from "./connection.js";

/** Where {@link postgres} connects, and how. Give either `connectionString` or `pool`. */
export interface PostgresOptions {
  /** A URL, such as `postgres://user@localhost/database`. */
  readonly connectionString?: string | undefined;
  /** A `pg.Pool` of your own, in place of `connectionString`. Closing the database leaves it open. */
  readonly pool?:
    | {
        /** Takes a client from the pool. Only this is named, so that the types of `pg` are not needed. */
        connect(): Promise<unknown>;
      }
    | undefined;
  /** The size of the pool made for `connectionString`. The default is 10. */
  readonly poolSize?: number | undefined;
  /** How many more connections open transactions and loops may take when the pool is used up. The default is 10. */
  readonly extraConnections?: number | undefined;
  /** How long the server may stay silent before a call fails, in milliseconds. The default is 10,000. */
  readonly timeout?: number | undefined;
  /** The table that holds the rows, as `name` or `schema.name`. The default is `ancestore`. */
  readonly table?: string | undefined;
}

/**
 * Makes a PostgreSQL engine, which any number of machines can share. It needs the `pg` package.
 *
 * @example
 * const db = await Datastore.open({ engine: postgres({ connectionString: process.env.DATABASE_URL }) });
 */
export function postgres(options: PostgresOptions): Engine {
  // A connection string given in place of the options must not reach an error message.
  if (typeof options === "string")
    throw invalidArgument("postgres takes an object: postgres({ connectionString }).");
  checkOptions("postgres", options, [
    "connectionString",
    "pool",
    "poolSize",
    "extraConnections",
    "timeout",
    "table",
  ]);
  const {
    connectionString,
    pool,
    poolSize,
    extraConnections = 10,
    timeout = 10_000,
    table = "ancestore",
  } = options;
  if (pool === undefined && !connectionString && "connectionString" in options)
    throw invalidArgument(
      `connectionString is ${describe(connectionString)}. Is the variable that holds it set?`,
    );
  if (
    pool === undefined
      ? typeof connectionString !== "string" || connectionString === ""
      : connectionString !== undefined
  ) {
    throw invalidArgument("postgres takes either a connectionString or a pool.");
  }
  // `pg` would take anything else for the name of a database on a host called "base".
  if (connectionString !== undefined && !/^(\w+:\/\/|socket:|\/)/.test(connectionString))
    throw invalidArgument("connectionString must be a URL, such as postgres://user@localhost/database.");
  if (pool !== undefined && (typeof pool !== "object" || pool === null || !("totalCount" in pool)))
    throw invalidArgument("pool must be a pg.Pool.");
  if (poolSize !== undefined) checkInteger("poolSize", poolSize, 1);
  checkInteger("timeout", timeout, 1);
  // On a pool of 1, no snapshot may use the pool.
  checkInteger(
    "extraConnections",
    extraConnections,
    (poolSize ?? (pool as { options?: { max?: number } } | undefined)?.options?.max) === 1 ? 1 : 0,
  );
  if (poolSize !== undefined && pool) throw invalidArgument("poolSize applies only to a connectionString.");
  if (typeof table !== "string" || !/^([a-z_]\w{0,62}\.)?[a-z_]\w{0,49}$/i.test(table)) {
    throw invalidArgument(
      `table must be a name of up to 50 letters, digits and underscores, perhaps after a schema, got ${describe(table)}.`,
    );
  }
  const settings = {
    connectionString,
    pool,
    poolSize: poolSize ?? 10,
    extraConnections,
    timeout: Math.min(timeout, 2 ** 31 - 1),
    table,
  };
  return { open: ({ readOnly }) => connect(settings, readOnly) };
}
