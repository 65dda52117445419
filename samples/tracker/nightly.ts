import { setTimeout } from "node:timers/promises";
import type { Datastore } from "ancestore";
import { Comment, Issue } from "./models.js";

export const DAY = 24 * 60 * 60 * 1000;

const PATIENCE_DAYS = 30;
const BATCH = 100;

/** Closes the issues that have waited too long for an answer. Every server tries, and the one with the lock does it. */
export async function closeStaleIssues(db: Datastore, now: Date): Promise<number> {
  await using lock = await db.tryLock("close stale issues");
  if (!lock) return 0;
  const cutoff = new Date(now.getTime() - PATIENCE_DAYS * DAY);
  const text = `Closed after ${PATIENCE_DAYS} days without an answer.`;
  for (let total = 0; ;) {
    const closed = await db.transaction(
      async (tx) => {
        const stale = await tx
          .query(Issue)
          .where("status", "=", "waiting")
          .where("updatedAt", "<", cutoff)
          .limit(BATCH)
          .all();
        for (const issue of stale) issue.status = "closed";
        await tx.putAll([...stale, ...stale.map(({ key }) => Comment.of({ parent: key, text }))]);
        return stale.length;
      },
      { lock },
    );
    total += closed;
    if (closed < BATCH) return total;
  }
}

/** Runs it at each midnight, UTC, until the signal. */
export async function runNightly(db: Datastore, signal: AbortSignal): Promise<void> {
  while (await setTimeout(DAY - (Date.now() % DAY), true, { signal }).catch(() => false))
    await closeStaleIssues(db, new Date()).catch(console.error);
}
