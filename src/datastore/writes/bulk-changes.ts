/** Reads, changes and writes many entities, a batch to a transaction. */
import type { StoredEntity } from "../../codec/record.js";
import { hasCode } from "../../errors.js";
import type { Key } from "../../key/key.js";
import { matcherOf } from "../../query/run/evaluate.js";
import { findHits } from "../../query/run/execute.js";
import type { OpenQuery } from "../../store/entity-store.js";
import { reviveAll } from "../hooks.js";
import { getStored } from "../reads/gets.js";
import type { Scope } from "../scope.js";
import type { Stored } from "../targets.js";
import { inTransaction } from "../transactions/in-transaction.js";
import { applyChange } from "./apply-change.js";
import type { RewriteOptions } from "./prepare-save.js";
import { saveAll } from "./saves.js";

export const CHANGE_BATCH = 200;

export interface BulkChange {
  readonly change: (entity: Stored) => unknown;
  /** Leaves alone an entity that another writer has changed so that it no longer qualifies. */
  readonly matches?: (entity: StoredEntity) => boolean;
  readonly rewrite?: RewriteOptions;
}

/** The keys come from one snapshot, so an entity that its change moves in the order is not met again. */
export async function modifyMatches(
  scope: Scope,
  { query, context }: OpenQuery,
  change: BulkChange["change"],
): Promise<number> {
  const matches = matcherOf(query, context);
  let modified = 0;
  for await (const hits of await findHits(query, context)) {
    const keys = hits.map(({ path }) => context.keyOf(path));
    while (keys.length > 0)
      modified += await changeKeys(scope, keys.splice(0, CHANGE_BATCH), { change, matches });
  }
  return modified;
}

/**
 * Returns how many there were. A batch that conflicts, or is too large or too slow, is halved. That leaves a busy entity
 * to contend alone.
 */
export async function changeKeys(outer: Scope, keys: readonly Key[], bulk: BulkChange): Promise<number> {
  const { change, matches = () => true, rewrite } = bulk;
  try {
    return await inTransaction(outer, keys.length > 1 ? { retries: 0 } : {}, async (scope) => {
      const found = (await getStored(scope, keys)).filter(
        (stored): stored is StoredEntity => !!stored && matches(stored),
      );
      const entities = await reviveAll(scope, found);
      for (const [i, entity] of entities.entries())
        entities[i] = await applyChange(scope, entity, () => change(entity));
      await saveAll(scope, "update", entities, rewrite);
      return entities.length;
    });
  } catch (error) {
    const mayPassInHalves =
      hasCode(error, "CONFLICT") || hasCode(error, "TIMEOUT") || hasCode(error, "LIMIT_EXCEEDED");
    if (keys.length === 1 || !mayPassInHalves) throw error;
    const half = keys.length >> 1;
    return (
      (await changeKeys(outer, keys.slice(0, half), bulk)) + (await changeKeys(outer, keys.slice(half), bulk))
    );
  }
}
