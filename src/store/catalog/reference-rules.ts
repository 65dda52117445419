/** What the catalog asks of the rules that keep references from dangling. */
import { DatastoreError } from "../../errors.js";
import {
  referenceName,
  type IndexState,
  type ReferenceEntry,
  type ReferenceRule,
} from "../../indexes/kind-entry.js";
import type { Catalog } from "./catalog.js";

/** @param fresh The state of whatever is new. */
export function mergeRules(
  kind: string,
  stored: readonly ReferenceEntry[] = [],
  declared: readonly ReferenceRule[],
  fresh: IndexState,
): ReferenceEntry[] | undefined {
  const merged = new Map(stored.map((rule) => [rule.property, rule]));
  for (const rule of declared) {
    const other = merged.get(rule.property);
    if (!other || other.state === "dropping") merged.set(rule.property, { ...rule, state: fresh });
    else if (other.target !== rule.target || other.onDelete !== rule.onDelete) {
      throw new DatastoreError(
        "INVALID_MODEL",
        `${kind}.${rule.property} is declared to refer to ${inWords(rule)}, and the database has it refer to ${inWords(other)}. To change the rule, open without onDelete, call dropIndex("${referenceName(kind, rule)}"), and declare the new one.`,
      );
    }
  }
  return merged.size > 0 ? [...merged.values()] : undefined;
}

/** An entity expires with no commit, so no rule could act on it. */
export function checkTargetsLast(catalog: Catalog): void {
  for (const [kind, { expiry }] of catalog.kinds) {
    const [referrer] = catalog.referrersOf(kind);
    if (!referrer || !expiry || expiry.state === "dropping") continue;
    throw new DatastoreError(
      "INVALID_MODEL",
      `${kind} cannot both expire and be the target of ${referenceName(referrer.layout.kind, referrer.rule)}, which would then dangle. Remove @ExpiresAt() or onDelete, and if the database has it already, drop its index.`,
    );
  }
}

function inWords({ target, onDelete }: ReferenceRule): string {
  return `${target} with onDelete: "${onDelete}"`;
}
