import { checkInteger, checkOptions } from "../arguments.js";
import { hasCode } from "../errors.js";
import { runTransaction, type TransactionOptions } from "../store/run-transaction.js";
import { Journal } from "./journal.js";
import { Scope } from "./scope.js";

/** Runs `work` in a transaction: the scope's own if it has one, else a new one. */
export async function inTransaction<T>(
  outer: Scope,
  options: TransactionOptions,
  work: (scope: Scope) => Promise<T>,
): Promise<T> {
  checkOptions("transaction", options, ["readOnly", "retries", "timeout"]);
  if (options.retries !== undefined) checkInteger("retries", options.retries, 0);
  if (options.timeout !== undefined) checkInteger("timeout", options.timeout, 1);
  if (outer.attempt) return work(outer);

  const { database, namespace } = outer;
  let journal = new Journal();
  const attempt = async (session: Scope["session"]): Promise<T> => {
    const running = new Set<Promise<unknown>>();
    try {
      const result = await work(
        new Scope(database, namespace, { session, journal: (journal = new Journal()), running }),
      );
      // An operation that the callback did not await still belongs to the transaction, and so does its failure.
      while (running.size > 0) await Promise.all(running);
      return result;
    } catch (error) {
      await session.lifetime.end();
      throw error;
    }
  };
  try {
    return await runTransaction(database.store, attempt, () => journal.rollBack(), options);
  } catch (error) {
    if (!hasCode(error, "CACHE_NOT_CLEARED")) journal.rollBack();
    throw error;
  }
}
