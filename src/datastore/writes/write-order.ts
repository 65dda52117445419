/** The writes to one key through one database, or one transaction, take effect in the order of their calls. */
import { entityRow } from "../../codec/row-keys.js";
import type { Key } from "../../key/key.js";
import { Ambient } from "../ambient.js";
import type { Scope } from "../scope.js";

const inHook = new Ambient<true>();

/** Runs `write` once the writes already called on these keys have ended. A key with no id has none. */
export function inWriteOrder<T>(scope: Scope, keys: readonly Key[], write: () => Promise<T>): Promise<T> {
  // The write ahead may be the one that is waiting for this hook.
  if (inHook.current) return write();
  const rows = keys.filter(({ isComplete }) => isComplete).map(entityRow);
  return (scope.attempt ?? scope.database).writeOrder.runAll(rows, write);
}

export function insideWriteHook<T>(runHooks: () => T): T {
  return inHook.during(true, runHooks);
}
