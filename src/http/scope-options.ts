import { checkFunction, checkOptions } from "../arguments.js";
import { Datastore } from "../datastore/datastore.js";
import { describe } from "../describe.js";
import { DatastoreError } from "../errors.js";
import type { Key } from "../key/key.js";

/**
 * What a request may reach. Each function is called when its answer is first needed, so it sees what authentication has
 * put on the request. One that returns nothing fails the request with a 500: it never widens the scope.
 * @inline
 */
export interface ScopeOptions<Request> {
  readonly db: Datastore;
  /** Gives the request's namespace, which may not be empty. Without it, requests stay in the one that `db` queries. */
  readonly namespace?: (request: Request) => string | undefined;
  /** Requests reach this entity and its descendants. */
  readonly ancestor?: (request: Request) => Key | undefined;
}

/** @param others The options that one framework adds. */
export function checkScopeOptions(options: ScopeOptions<never>, others: readonly string[] = []): void {
  checkOptions("ancestore", options, ["db", "namespace", "ancestor", ...others]);
  if (!(options.db instanceof Datastore))
    throw new DatastoreError(
      "INVALID_ARGUMENT",
      `db must be an open Datastore, got ${describe(options.db)}.`,
    );
  for (const name of ["namespace", "ancestor"] as const)
    if (name in options) checkFunction(name, options[name]);
}
