import { trimChanges } from "../store/changes/log.js";
import { mergeTotals } from "../store/commits/merge-totals.js";
import { sweepExpired } from "../store/upkeep/sweep.js";
import type { Scope } from "./scope.js";

/** What {@link Datastore.sweep} removed. */
export interface SweepResult {
  /** Expired entities that were erased. */
  readonly entities: number;
  /** Entries trimmed from the change log. */
  readonly changes: number;
}

/** So that a process which lives less than an interval still sweeps. */
const FIRST_SWEEP = 5000;

export function sweep(scope: Scope): Promise<SweepResult> {
  const { store } = scope.database;
  return scope.run("sweep", async () => {
    store.checkWritable();
    const swept = { entities: await sweepExpired(store), changes: await trimChanges(store) };
    if (store.catalog.hasTextIndex) await mergeTotals(store);
    return swept;
  });
}

/** Sweeps now and then, on a timer that keeps no process alive. Returns the function that stops it. */
export function startSweeping(scope: Scope, interval: number): () => void {
  const { store } = scope.database;
  let timer: NodeJS.Timeout | undefined;
  const schedule = (delay: number): void => {
    if (!store.lifetime.ended) timer = setTimeout(() => void tick(), Math.min(delay, 2 ** 31 - 1)).unref();
  };
  const tick = async (): Promise<void> => {
    const { data, hasTextIndex } = store.catalog;
    // A failure is published with the operation, and the next sweep tries again.
    if (data.changes || hasTextIndex || data.kinds.some(([, { expiry }]) => expiry))
      await sweep(scope.with({ background: true })).catch(() => {});
    schedule(interval);
  };
  schedule(Math.min(interval, FIRST_SWEEP));
  return () => clearTimeout(timer);
}
