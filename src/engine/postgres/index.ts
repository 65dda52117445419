import { checkInteger, checkOptions } from "../../arguments.js";
import { describe } from "../../describe.js";
import { DatastoreError } from "../../errors.js";
import type { Engine } from "../engine.js";
import { connect } from "./connection.js";
import { statementsFor } from "./statements.js";

export interface PostgresOptions {
  readonly connectionString?: string | undefined;
  /** A `pg.Pool` of your own, in place of `connectionString`. Closing the database leaves it open. */
  readonly pool?: { connect(): Promise<unknown> } | undefined;
  /** The size of the pool made for `connectionString`. The default is 10. */
  readonly poolSize?: number | undefined;
  /** `name` or `schema.name`. The default is `ancestore`. */
  readonly table?: string | undefined;
}

/** An engine that any number of machines can share. It needs the `pg` package. */
export function postgres(options: PostgresOptions): Engine {
  // A connection string given in place of the options must not reach an error message.
  if (typeof options === "string") throw invalid("postgres takes an object: postgres({ connectionString }).");
  checkOptions("postgres", options, ["connectionString", "pool", "poolSize", "table"]);
  const { connectionString, pool, poolSize, table = "ancestore" } = options;
  if (pool === undefined && !connectionString && "connectionString" in options)
    throw invalid(`connectionString is ${describe(connectionString)}. Is the variable that holds it set?`);
  if (
    pool === undefined
      ? typeof connectionString !== "string" || connectionString === ""
      : connectionString !== undefined
  ) {
    throw invalid("postgres takes either a connectionString or a pool.");
  }
  // `pg` would take anything else for the name of a database on a host called "base".
  if (connectionString !== undefined && !/^(\w+:\/\/|socket:|\/)/.test(connectionString))
    throw invalid("connectionString must be a URL, such as postgres://user@localhost/database.");
  if (pool !== undefined && (typeof pool !== "object" || pool === null || !("totalCount" in pool)))
    throw invalid("pool must be a pg.Pool.");
  if (poolSize !== undefined) checkInteger("poolSize", poolSize, 1);
  if (poolSize !== undefined && pool) throw invalid("poolSize applies only to a connectionString.");
  if (typeof table !== "string" || !/^([a-z_]\w{0,62}\.)?[a-z_]\w{0,49}$/i.test(table)) {
    throw invalid(
      `table must be a name of up to 50 letters, digits and underscores, perhaps after a schema, got ${describe(table)}.`,
    );
  }
  const statements = statementsFor(table);
  return { open: ({ readOnly }) => connect({ connectionString, pool, poolSize }, statements, readOnly) };
}

function invalid(message: string): DatastoreError {
  return new DatastoreError("INVALID_ARGUMENT", message);
}
