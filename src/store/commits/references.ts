/**
 * Keeps references from dangling, within the commit that would make them.
 *
 * A writer checks that each target exists, and a deleter checks the index ranges that list the referrers. So of two
 * that race, one fails its check and plans again.
 */
import { prefixRange, type ByteString } from "../../codec/byte-string.js";
import { hasExpired, peekExpiry, type StoredEntity } from "../../codec/record.js";
import { entityRow, keyOfEntityRow } from "../../codec/row-keys.js";
import type { Check, Reader } from "../../engine/engine.js";
import { scanChunks } from "../../engine/scan-chunks.js";
import { DatastoreError } from "../../errors.js";
import type { OnDelete } from "../../indexes/kind-entry.js";
import { rowPrefix } from "../../indexes/kind-layout.js";
import {
  describeDangling,
  referencesOf,
  referrerPrefixes,
  targetRow,
  withoutKeys,
  type Reference,
} from "../../indexes/references.js";
import type { Key } from "../../key/key.js";
import { limitExceeded, LIMITS } from "../../limits.js";
import type { Catalog, Referrer } from "../catalog/catalog.js";
import { ReadSet } from "../transactions/read-set.js";
import { PropertyFault } from "./property-fault.js";
import { nextEntity, openSlot, type Slot } from "./slot.js";

/** How many ranges to scan at once. A remote engine gives them one snapshot. */
const SCANS_AT_ONCE = 64;

/** Every value starts with this, so a check on it holds whatever is written to the row meanwhile, short of a delete. */
const ANY_VALUE = new Uint8Array(0);

interface Link extends Referrer {
  readonly target: Key;
}

/** Adds to `slots` the referrers that the rules change, and returns the further checks that the commit needs. */
export async function keepReferences(
  slots: Map<ByteString, Slot>,
  reader: Reader,
  catalog: Catalog,
  now: number,
): Promise<Check[]> {
  const added = [...slots.values()].flatMap((slot) => addedReferences(slot, catalog, now));
  const deletion = new Deletion(slots, reader, catalog, now);
  await deletion.applyRules();
  const { dangling, checks } = await findDangling(added, reader, now, slots);
  const [first] = dangling;
  if (!first) return [...deletion.checks, ...checks];
  const { entity, row, rule } = first;
  const message = `${entity.key.kind} ${entity.key.toString()}: ${describeDangling(first)}.`;
  const issue = { path: rule.property, message: `must be the key of a ${rule.target} that exists` };
  throw new PropertyFault(row ? "MISSING_REFERENCE" : "INVALID_VALUE", message, entity, [issue]);
}

export interface HeldReference extends Reference {
  readonly entity: StoredEntity;
}

/** An entity that has expired is absent, and holds none. */
export function referencesHeldBy(
  entity: StoredEntity | undefined,
  catalog: Catalog,
  now: number,
): HeldReference[] {
  if (!entity || hasExpired(entity, now)) return [];
  return referencesOf(catalog.layout(entity.key.kind), entity).map((reference) => ({ ...reference, entity }));
}

/**
 * Returns those of the references that lead nowhere, and the checks that the others' targets still exist.
 * @param slots Where a target is among these, they say whether it exists.
 */
export async function findDangling(
  references: readonly HeldReference[],
  reader: Pick<Reader, "get">,
  now: number,
  slots?: ReadonlyMap<ByteString, Slot>,
): Promise<{ dangling: HeldReference[]; checks: Check[] }> {
  const rows = [...new Set(references.flatMap(({ row }) => (row && !slots?.has(row) ? row : [])))];
  const records = rows.length > 0 ? await reader.get(rows) : [];
  const present = new Set(
    rows.filter((_, i) => records[i] && !hasExpired({ expiresAt: peekExpiry(records[i]) }, now)),
  );
  return {
    dangling: references.filter(({ row }) => !row || !(present.has(row) || slots?.get(row)?.after)),
    checks: [...present].map((key) => ({ key, prefix: ANY_VALUE })),
  };
}

/** A reference that was there before needs no look: its target's deleter would have changed this record. */
function addedReferences({ before, after }: Slot, catalog: Catalog, now: number): HeldReference[] {
  const held = after === before ? [] : referencesHeldBy(after, catalog, now);
  if (held.length === 0) return held;
  const name = ({ rule, row }: Reference): string => `${rule.property}\0${row}`;
  const kept = new Set(
    referencesHeldBy(before, catalog, now)
      .filter(({ rule, row }) => row && rule.state === "ready")
      .map(name),
  );
  return held.filter((reference) => !kept.has(name(reference)));
}

/** What one commit's deletes do to the entities that refer to them. */
class Deletion {
  readonly #scans: ReadSet;

  constructor(
    private readonly slots: Map<ByteString, Slot>,
    private readonly reader: Reader,
    private readonly catalog: Catalog,
    private readonly now: number,
  ) {
    this.#scans = new ReadSet(reader);
  }

  get checks(): Check[] {
    return this.#scans.checks;
  }

  /** Cascades come first and to their end, so that a referrer which goes too neither blocks nor is cleared. */
  async applyRules(): Promise<void> {
    const others: Link[] = [];
    for (
      let gone = [...this.slots.values()].filter(({ stored, after }) => stored && !after);
      gone.length > 0;
    ) {
      const cascades: Link[] = [];
      for (const { key: target } of gone) {
        for (const referrer of this.catalog.referrersOf(target.kind))
          (actionOf(referrer) === "cascade" ? cascades : others).push({ ...referrer, target });
      }
      gone = [];
      await this.#forEachReferrer(cascades, (slot) => ((slot.after = undefined), gone.push(slot)));
    }
    await this.#forEachReferrer(others, (slot, link) =>
      actionOf(link) === "clear" ? this.#clear(slot, link) : refuse(slot, link),
    );
  }

  #clear(slot: Slot, { layout, rule }: Link): void {
    const current = slot.after!;
    const isGone = (key: Key): boolean => {
      const target = this.slots.get(targetRow(rule, slot.key, key) ?? "");
      return target !== undefined && !target.after;
    };
    const draft = {
      properties: withoutKeys(current.properties, rule.property, isGone),
      bigintId: current.bigintId,
      exact: true,
    };
    slot.after = nextEntity(slot.key, false, draft, current, current, layout);
  }

  /** Visits each entity that, as the commit would leave it so far, still refers to the link's target. */
  async #forEachReferrer(links: readonly Link[], visit: (slot: Slot, link: Link) => unknown): Promise<void> {
    for (let at = 0; at < links.length; at += SCANS_AT_ONCE) {
      const scans = links.slice(at, at + SCANS_AT_ONCE).map(async (link) => {
        const { layout, rule, target } = link;
        const [entities, wanted] = [rowPrefix(layout.entities, target.namespace), entityRow(target)];
        for (const prefix of referrerPrefixes(layout, rule, target)) {
          for await (const chunk of scanChunks(this.#scans, prefixRange(prefix))) {
            for (const slot of await this.#open(
              chunk.map(({ key }) => entities + key.slice(prefix.length)),
            )) {
              const held = referencesHeldBy(slot.after, this.catalog, this.now);
              if (held.some(({ rule: { property }, row }) => property === rule.property && row === wanted))
                visit(slot, link);
            }
          }
        }
      });
      // None may go on reading once the write has failed.
      for (const outcome of await Promise.allSettled(scans))
        if (outcome.status === "rejected") throw outcome.reason;
    }
  }

  async #open(rows: readonly ByteString[]): Promise<Slot[]> {
    const unread = rows.filter((row) => !this.slots.has(row));
    const records = unread.length > 0 ? await this.reader.get(unread) : [];
    for (const [i, row] of unread.entries())
      if (!this.slots.has(row)) this.slots.set(row, openSlot(keyOfEntityRow(row), records[i]));
    if (this.slots.size > LIMITS.entitiesPerWrite)
      throw limitExceeded(
        "The delete reaches too many referrers for one commit",
        this.slots.size,
        "entities so far",
        LIMITS.entitiesPerWrite,
      );
    return rows.map((row) => this.slots.get(row)!);
  }
}

/** A rule that is still being built may yet be refused, so it must change nothing. */
function actionOf({ rule }: Referrer): OnDelete {
  return rule.state === "ready" ? rule.onDelete : "restrict";
}

function refuse({ key }: Slot, { rule, target }: Link): never {
  throw new DatastoreError(
    "REFERENCED",
    `${target.toString()} cannot be deleted, since "${rule.property}" of ${key.toString()} refers to it. Delete or change that first.`,
  );
}
