/** The end of the change log, as it grows. */
import { setTimeout as sleep } from "node:timers/promises";
import { hasCode } from "../../errors.js";
import type { Change as Logged, Datastore, Entity } from "../../index.js";
import { toExact } from "../../transfer/index.js";
import type { Change } from "../protocol.js";
import { summaryOf } from "../values.js";
import type { Call } from "./context.js";

const KEPT = 200;
const INTERVAL = 300;

/** It looks at intervals, and skips ahead, since an application can write more than a page could show. */
export const changes: Call<"changes"> = async function* ({ stored, signal }) {
  let shown: Change[] = [];
  for (let seen: number | undefined; ; await sleep(INTERVAL, undefined, { signal })) {
    const last = await stored.lastChangeOffset();
    if (last === seen) continue;
    const fresh = await between(stored, Math.max(seen ?? 0, last - KEPT), last, signal);
    [shown, seen] = [[...fresh.reverse(), ...shown].slice(0, KEPT), last];
    yield shown;
  }
};

async function between(
  db: Datastore,
  after: number | undefined,
  last: number,
  signal: AbortSignal,
): Promise<Change[]> {
  const found: Change[] = [];
  // The log would wait for a change that the handle's namespace hides, or that has been trimmed.
  const patience = AbortSignal.timeout(3 * INTERVAL);
  try {
    for await (const change of db.changes({ after, signal: AbortSignal.any([signal, patience]) })) {
      if (change.offset <= last) found.push(describe(change));
      if (change.offset >= last) break;
    }
  } catch (error) {
    if (after === undefined || !hasCode(error, "CHANGES_TRIMMED")) throw error;
    return between(db, undefined, last, signal);
  }
  return found;
}

function describe({ offset, time, type, key, entity }: Logged): Change {
  const entries = Object.entries((entity as Entity | undefined)?.properties ?? {});
  const summary = summaryOf(Object.fromEntries(entries.map(([name, value]) => [name, toExact(value)])));
  return { offset, time: time.toISOString(), type, key: key.toString(), summary };
}
