import { checkInteger, checkOptions, invalidArgument } from "../../arguments.js";
import { hasCode } from "../../errors.js";
import { runTransaction, type RetryOptions } from "../../store/transactions/run-transaction.js";
import { StoreTransaction } from "../../store/transactions/store-transaction.js";
import { guardOf, type Lock } from "../live/lock.js";
import type { Scope } from "../scope.js";
import { afterCommit } from "./after-commit.js";
import { Attempt } from "./attempt.js";

/**
 * The options of `transaction`.
 * @inline
 */
export interface TransactionOptions extends RetryOptions {
  /** It commits only while this lock is still held, even if it wrote nothing, and is otherwise `LOCK_LOST`. */
  readonly lock?: Lock;
}

/** Runs `work` in a transaction: the scope's own if it has one, else a new one. */
export async function inTransaction<T>(
  outer: Scope,
  options: TransactionOptions,
  work: (scope: Scope) => Promise<T>,
): Promise<T> {
  checkOptions("transaction", options, ["readOnly", "retries", "timeout", "lock"]);
  if (options.retries !== undefined) checkInteger("retries", options.retries, 0);
  if (options.timeout !== undefined) checkInteger("timeout", options.timeout, 1);
  if ("lock" in options && options.lock === undefined)
    throw invalidArgument(
      "lock is undefined, as after a tryLock that failed. To run unguarded, leave the option out.",
    );
  const guard = options.lock === undefined ? undefined : guardOf(options.lock);
  if (guard && outer.entityStore instanceof StoreTransaction) outer.entityStore.guardWith(guard);
  if (outer.attempt) return join(outer, outer.attempt, options, work);

  let attempt: Attempt | undefined;
  // Until then an error is the callback's, and says nothing about this transaction's commit.
  let isSettled = false;
  const rollBack = (): void => attempt?.undoLog.rollBack();
  const run = async (entityStore: StoreTransaction): Promise<T> => {
    isSettled = false;
    const own = (attempt = new Attempt(entityStore));
    try {
      if (guard) entityStore.guardWith(guard);
      return await enclose(outer.with({ attempt: own }), async (scope) => {
        const result = await work(scope);
        await own.settle();
        isSettled = true;
        return result;
      });
    } catch (error) {
      await entityStore.lifetime.end();
      throw error;
    }
  };
  let result: T;
  try {
    result = await runTransaction(
      outer.database.store,
      (each) => outer.step("transaction.attempt", () => run(each)),
      rollBack,
      options,
    );
  } catch (error) {
    if (hasCode(error, "CACHE_NOT_CLEARED") && isSettled) await afterCommit(outer, attempt!.effects);
    else rollBack();
    throw error;
  }
  await afterCommit(outer, attempt!.effects);
  return result;
}

/** An inner transaction's writes cannot be taken back alone, so if it fails after one, the outer one fails too. */
async function join<T>(
  outer: Scope,
  attempt: Attempt,
  { readOnly }: TransactionOptions,
  work: (scope: Scope) => Promise<T>,
): Promise<T> {
  const { writes } = attempt;
  const joined = { outer: outer.placement.joined, failed: false };
  try {
    return await enclose(outer.with({ joined, ...(readOnly && { refusal: "readOnly" }) }), work);
  } catch (error) {
    joined.failed = true;
    if (attempt.writes > writes) attempt.doom(error);
    throw error;
  }
}

/** Lets the outer handle know that it is being used within `work`. */
function enclose<T>(scope: Scope, work: (scope: Scope) => Promise<T>): Promise<T> {
  const { outerHandle, enclosing } = scope.database;
  return outerHandle === "separate" ? work(scope) : enclosing.during(scope, () => work(scope));
}
