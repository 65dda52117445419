/** Effects that must happen only if a write has been committed. */
import type { Database, Scope } from "../scope.js";
import { report } from "../unheard-errors.js";
import type { Effect } from "./attempt.js";

/** In a transaction they wait for its commit. Otherwise they run now, one after another. It never rejects. */
export async function afterCommit(scope: Scope, effects: readonly Effect[]): Promise<void> {
  const { attempt, joined } = scope.placement;
  for (const effect of effects) {
    if (attempt) attempt.defer(effect, joined);
    else await runReporting(scope.database, effect);
  }
}

async function runReporting({ onError }: Database, effect: Effect): Promise<void> {
  try {
    await effect();
  } catch (error) {
    await report(onError, "An after-commit hook failed, and its write stays", error);
  }
}
