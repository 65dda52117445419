/** The writes to one key through one database, or one transaction, take effect in the order of their calls. */
import { entityRow } from "../../codec/row-keys.js";
import type { Key } from "../../key/key.js";
import { warn } from "../../warn.js";
import { Ambient } from "../ambient.js";
import type { Scope } from "../scope.js";

const inHook = new Ambient<true>();

/** How long a write's hooks may hold up later writes, in milliseconds. */
const HOOK_PATIENCE = 5000;

/** Awaits a write's hooks. They may be waiting for one of the later writes, so those are not held up for ever. */
export type AwaitHooks = <T>(hooks: Promise<T>) => Promise<T>;

/** Runs `write` once the writes already called on these keys have ended. A key with no id has none. */
export function inWriteOrder<T>(
  scope: Scope,
  keys: readonly Key[],
  write: (awaitHooks: AwaitHooks) => Promise<T>,
): Promise<T> {
  // The write ahead may be the one that is waiting for this hook.
  if (inHook.current) return write((hooks) => hooks);
  const rows = keys.filter(({ isComplete }) => isComplete).map(entityRow);
  return (scope.attempt ?? scope.database).writeOrder.runAll(rows, (letOthersPass) =>
    write((hooks) => {
      const message = `The hooks of a write to ${keys[0]?.toString()} have taken ${HOOK_PATIENCE} ms, so later writes to it go first.`;
      const timer = setTimeout(() => letOthersPass() && warn(message), HOOK_PATIENCE);
      return hooks.finally(() => clearTimeout(timer));
    }),
  );
}

export function insideWriteHook<T>(runHooks: () => T): T {
  return inHook.during(true, runHooks);
}
