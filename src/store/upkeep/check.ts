import type { Catalog } from "../catalog/catalog.js";
import type { Store } from "../store.js";
import { Audit } from "./audit.js";
import type { CheckProblem, Finding } from "./finding.js";

/** What {@link Datastore.check} read, found and repaired. */
export interface CheckReport {
  /** There is no problem, or after a repair none is left. */
  readonly ok: boolean;
  readonly entities: number;
  readonly indexRows: number;
  /** The first 1,000 of the problems that are left. */
  readonly problems: readonly CheckProblem[];
  /** How many rows a repair wrote or erased. */
  readonly repaired: number;
}

const MAX_PROBLEMS_LISTED = 1000;

/** One mends, and one confirms. The rest are for fixes that lost a race with a writer. */
const MAX_PASSES = 6;

/**
 * Verifies one snapshot. A repair mends index rows and id counters from the records, and never changes or removes a
 * record.
 */
export async function check(store: Store, repair: boolean): Promise<CheckReport> {
  if (repair) store.checkWritable();
  let repaired = 0;
  for (let pass = 1; ; pass++) {
    const mend = repair && pass < MAX_PASSES;
    const problems: CheckProblem[] = [];
    let mendable = false;
    const { entities, indexRows } = await store.withSnapshot(async (snapshot) => {
      const catalog = await store.catalogIn(snapshot);
      const audit = new Audit(snapshot, catalog, store.now());
      for await (const findings of audit.findings()) {
        const listed = findings.slice(0, MAX_PROBLEMS_LISTED - problems.length);
        problems.push(...listed.map(({ type, key, message }) => ({ type, key, message })));
        mendable ||= findings.some(({ fix }) => fix);
        if (mend) repaired += await applyFixes(store, catalog, findings);
      }
      return audit;
    });
    if (!mend || !mendable) return { ok: problems.length === 0, entities, indexRows, problems, repaired };
  }
}

/** Together if they can be, and otherwise each alone. */
async function applyFixes(store: Store, catalog: Catalog, findings: readonly Finding[]): Promise<number> {
  const fixes = findings.flatMap(({ fix }) => fix ?? []);
  const writes = fixes.flatMap((fix) => fix.writes);
  if (writes.length === 0) return 0;
  const overlap = new Set(writes.map(({ key }) => key)).size < writes.length;
  const checks = [catalog.check, ...fixes.flatMap((fix) => fix.checks)];
  if (!overlap && !(await store.commitRows({ checks, writes }))) return writes.length;
  let applied = 0;
  for (const fix of fixes)
    if (!(await store.commitRows({ ...fix, checks: [catalog.check, ...fix.checks] }))) applied++;
  return applied;
}
