import type { Database } from "../datastore/scope.js";

const sequences = new WeakMap<Database, Map<object, number>>();

/**
 * The last number that each factory gave out for a database. The count belongs to the database and not to the
 * factory, so that a test gets the same numbers whichever tests ran before it.
 */
export function sequencesOf(database: Database): Map<object, number> {
  let found = sequences.get(database);
  if (!found) sequences.set(database, (found = new Map<object, number>()));
  return found;
}
