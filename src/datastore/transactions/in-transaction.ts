import { checkInteger, checkOptions } from "../../arguments.js";
import { hasCode } from "../../errors.js";
import type { EntityStore } from "../../store/entity-store.js";
import { runTransaction, type TransactionOptions } from "../../store/transactions/run-transaction.js";
import { Scope } from "../scope.js";
import { Attempt } from "./attempt.js";

/** Runs `work` in a transaction: the scope's own if it has one, else a new one. */
export async function inTransaction<T>(
  outer: Scope,
  options: TransactionOptions,
  work: (scope: Scope) => Promise<T>,
): Promise<T> {
  checkOptions("transaction", options, ["readOnly", "retries", "timeout"]);
  if (options.retries !== undefined) checkInteger("retries", options.retries, 0);
  if (options.timeout !== undefined) checkInteger("timeout", options.timeout, 1);
  if (outer.attempt) return join(outer, outer.attempt, options, work);

  const { database, namespace, refusal } = outer;
  let attempt: Attempt | undefined;
  const rollBack = (): void => attempt?.undoLog.rollBack();
  const run = async (entityStore: EntityStore): Promise<T> => {
    const own = (attempt = new Attempt(entityStore));
    try {
      return await enclose(new Scope(database, namespace, own, refusal), async (scope) => {
        const result = await work(scope);
        await own.settle();
        return result;
      });
    } catch (error) {
      await entityStore.lifetime.end();
      throw error;
    }
  };
  try {
    return await runTransaction(database.store, run, rollBack, options);
  } catch (error) {
    if (!hasCode(error, "CACHE_NOT_CLEARED")) rollBack();
    throw error;
  }
}

/** An inner transaction's writes cannot be taken back alone, so if it fails after one, the outer one fails too. */
async function join<T>(
  outer: Scope,
  attempt: Attempt,
  { readOnly }: TransactionOptions,
  work: (scope: Scope) => Promise<T>,
): Promise<T> {
  const { writes } = attempt;
  try {
    return await enclose(
      new Scope(outer.database, outer.namespace, attempt, readOnly ? "readOnly" : outer.refusal),
      work,
    );
  } catch (error) {
    if (attempt.writes > writes) attempt.doom(error);
    throw error;
  }
}

/** Lets the outer handle know that it is being used within `work`. */
function enclose<T>(scope: Scope, work: (scope: Scope) => Promise<T>): Promise<T> {
  const { outerHandle, enclosing } = scope.database;
  return outerHandle === "separate" ? work(scope) : enclosing.during(scope, () => work(scope));
}
