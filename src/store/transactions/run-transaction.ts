import { setTimeout as sleep } from "node:timers/promises";
import { keyOfEntityRow, PRIORITY_PREFIX } from "../../codec/row-keys.js";
import { isKeyCheck } from "../../engine/checks.js";
import type { Check } from "../../engine/engine.js";
import { DatastoreError } from "../../errors.js";
import { nameOf, type Store } from "../store.js";
import { Deadline } from "./deadline.js";
import { Priority } from "./priority.js";
import { StoreTransaction } from "./store-transaction.js";

export interface RetryOptions {
  /** It cannot write, and so never conflicts. */
  readonly readOnly?: boolean | undefined;
  /** How many times to run the callback again after a conflict. The default is 50. */
  readonly retries?: number | undefined;
  /** How long one run of the callback may take, in milliseconds. The default is 30,000. */
  readonly timeout?: number | undefined;
}

/** Conflicts after which a transaction stops racing and asks for priority. */
const STARVED = 3;
const SHORTEST_PRIORITY = 1000;

const WAITED = { did: "waited for the engine", advice: "The engine may be unreachable or overloaded" };
const RAN = {
  did: "ran",
  advice: "Shorten it or raise its timeout, and check that its callback uses tx and not db",
};

/** Runs `attempt` until its transaction commits. Before each retry the caller is told, to undo the attempt's effects. */
export async function runTransaction<T>(
  store: Store,
  attempt: (transaction: StoreTransaction) => Promise<T>,
  undo: () => void,
  { readOnly = false, retries = 50, timeout = 30_000 }: RetryOptions,
): Promise<T> {
  let leaveQueue: (() => void) | undefined;
  let priority: Priority | undefined;
  const deadline = new Deadline(timeout);
  try {
    for (let conflicts = 1; ; conflicts++) {
      const started = performance.now();
      // The timeout covers the wait for a snapshot too, apart from the time that it gives the callback.
      const transaction = await deadline.race(StoreTransaction.begin(store, readOnly), WAITED, (late) =>
        late.abandon(),
      );
      let failed: Check | undefined;
      try {
        const result = await deadline.race(attempt(transaction), RAN);
        failed = await transaction.commit(priority);
        if (!failed && transaction.hasWrites) priority = undefined;
        if (!failed) return result;
      } finally {
        transaction.abandon();
      }
      undo();
      const entity = isKeyCheck(failed) ? Priority.entityBehind(failed.key) : undefined;
      if (conflicts > retries) throw outOfRetries(conflicts, entity);

      const duration = performance.now() - started;
      await priority?.giveUp();
      priority = undefined;
      leaveQueue ??= await store.contention.join(entity ?? nameOf(failed));
      if (entity !== undefined && (conflicts >= STARVED || nameOf(failed).startsWith(PRIORITY_PREFIX))) {
        priority = await Priority.take(
          store,
          entity,
          Math.min(timeout, Math.max(SHORTEST_PRIORITY, duration * 2)),
        );
      } else if (conflicts >= STARVED) {
        await sleep(Math.random() * Math.min(conflicts * 2, 50));
      }
    }
  } finally {
    deadline.end();
    if (priority) await priority.giveUp();
    leaveQueue?.();
  }
}

function outOfRetries(attempts: number, entity: string | undefined): DatastoreError {
  const what = entity === undefined ? "what it read" : keyOfEntityRow(entity).toString();
  const message = `The transaction was given up after ${attempts} ${attempts === 1 ? "attempt" : "attempts"}, because another writer changed ${what}. None of its writes were stored. If its callback writes through db, use tx.`;
  return new DatastoreError("CONFLICT", message);
}
