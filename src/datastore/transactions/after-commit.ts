/** Effects that must happen only if a write has been committed. */
import { messageOf } from "../../errors.js";
import { warn } from "../../warn.js";
import type { Database, Scope } from "../scope.js";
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
  const fallBack = (error: unknown): void =>
    warn(
      `An after-commit hook failed, and its write stays: ${(error as Error | undefined)?.stack ?? messageOf(error)}`,
    );
  try {
    await effect();
  } catch (error) {
    await (async () => (onError ?? fallBack)(error))().catch(fallBack);
  }
}
