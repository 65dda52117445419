/** A watch records its reads as checks, as a transaction does, and reads again when one of them fails. */
import { setTimeout as sleep } from "node:timers/promises";
import { checkFunction, checkOptions, checkSignal } from "../../arguments.js";
import { hasCode } from "../../errors.js";
import { invalidQuery } from "../../query/query-spec.js";
import { withBatchedGets } from "../../store/snapshots/batched-gets.js";
import { SnapshotStore } from "../../store/snapshots/snapshot-store.js";
import { ReadSet } from "../../store/transactions/read-set.js";
import type { Watched } from "../../store/watches/poll.js";
import type { ReadHandle } from "../queries/bound-query.js";
import { QueryBuilder } from "../queries/query-builder.js";
import type { Scope } from "../scope.js";
import { afterCommit } from "../transactions/after-commit.js";
import { Attempt } from "../transactions/attempt.js";

/**
 * The options of `watch`.
 * @inline
 */
export interface WatchOptions {
  /** Ends the iteration. So does closing the database. */
  readonly signal?: AbortSignal | undefined;
}

/**
 * What a watch runs, and runs again when anything that it read has changed.
 * @inline
 */
export type Read<T> = (db: ReadHandle) => T | Promise<T>;

/** How long to wait for an engine that has failed, in milliseconds. */
const RETRY_AFTER = 200;

export function watch<T>(scope: Scope, read: Read<T>, options: WatchOptions): AsyncGenerator<T, void> {
  const ending = new AbortController();
  const results = follow(scope, read, options, ending);
  // A generator's own `return` would wait behind a `next` that no change may ever answer.
  const end = results.return.bind(results);
  results.return = (value) => (ending.abort(), end(value));
  return results;
}

async function* follow<T>(
  scope: Scope,
  read: Read<T>,
  options: WatchOptions,
  ending: AbortController,
): AsyncGenerator<T, void> {
  checkFunction("watch's first argument", read);
  checkOptions("watch", options, ["signal"]);
  const signal = checkSignal(options.signal);
  if (signal?.aborted) return;
  const { store, poll } = scope.database;
  const abort = (): void => ending.abort();
  const isOver = (): boolean => ending.signal.aborted;
  const readUnlessOver: Read<T> = (db) => unlessAborted(ending.signal, async () => read(db));
  signal?.addEventListener("abort", abort);
  const withdraw = store.lifetime.onEnding(abort);
  try {
    // Only the first read fails with the engine, so that a database that was never there is no silence.
    let latest = await readOnce(scope, readUnlessOver);
    while (!isOver()) {
      yield latest.result;
      await poll.untilStale(latest.watched, ending.signal);
      for (const stale = latest; latest === stale && !isOver();) {
        latest = await readOnce(scope.with({ background: true }), readUnlessOver).catch((error: unknown) =>
          hasCode(error, "ENGINE_FAILURE") ? sleep(RETRY_AFTER, stale) : Promise.reject(error as Error),
        );
      }
    }
  } catch (error) {
    if (!isOver()) throw error;
  } finally {
    signal?.removeEventListener("abort", abort);
    withdraw();
  }
}

/** The function may be waiting for something outside the database, which must not hold up the end. */
function unlessAborted<T>(signal: AbortSignal, work: () => Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const abort = (): void => reject(signal.reason as Error);
    signal.addEventListener("abort", abort);
    void work()
      .then(resolve, reject)
      .finally(() => signal.removeEventListener("abort", abort));
  });
}

function readOnce<T>(outer: Scope, read: Read<T>): Promise<{ result: T; watched: Watched }> {
  const { store, enclosing, handleOn } = outer.database;
  return outer.run("watch", async () => {
    const token = await store.connection.changeToken?.();
    return store.withSnapshot(
      async (snapshot) => {
        const [reads, moment] = [new ReadSet(snapshot), store.now()];
        const view = new SnapshotStore(store, withBatchedGets(reads), moment, outer.placement.boundary?.());
        const attempt = new Attempt(view);
        const scope = outer.with({ attempt, refusal: "readOnly", watching: true, background: false });
        const run = async (): Promise<T> => read(handleOn(scope) as ReadHandle);
        const result = await enclosing.during(scope, run).finally(() => view.lifetime.end());
        if (result instanceof QueryBuilder)
          throw invalidQuery("The function of watch returned a query. Run it, as with all().");
        await afterCommit(outer, attempt.effects);
        return { result, watched: { checks: reads.checks, moment, token } };
      },
      { serializable: true },
    );
  });
}
