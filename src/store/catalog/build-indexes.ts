/**
 * Finishes a kind's `building` and `dropping` indexes, by visiting its entities in batches.
 *
 * Writers already obey the new catalog, so only entities stored before it need the visit. Each batch checks the records
 * that it read, and moves a progress row in the same commit. So a build survives a kill, never overwrites a newer
 * write, and is shared among the processes that run it at once.
 */
import { setImmediate } from "node:timers/promises";
import { justAfter, prefixRange } from "../../codec/byte-string.js";
import { decodeRecord, encodeRecord, hasExpired, isIntact, type StoredEntity } from "../../codec/record.js";
import { buildProgressRow, entityPrefix, keyOfEntityRow } from "../../codec/row-keys.js";
import type { Check, Row, Snapshot, Write } from "../../engine/engine.js";
import { DatastoreError, hasCode } from "../../errors.js";
import { claimsOf } from "../../indexes/claims.js";
import { indexRows, KEPT, POPULATED, type StateFilter } from "../../indexes/index-rows.js";
import { indexName, referenceName } from "../../indexes/kind-entry.js";
import type { KindLayout } from "../../indexes/kind-layout.js";
import { describeDangling } from "../../indexes/references.js";
import { searchName } from "../../indexes/search/search-index.js";
import { rowsIfFitting } from "../../indexes/search/search-rows.js";
import { ClaimLedger } from "../commits/claim-ledger.js";
import { LengthLedger } from "../commits/length-ledger.js";
import { mergeTotals } from "../commits/merge-totals.js";
import { findDangling, referencesHeldBy, type HeldReference } from "../commits/references.js";
import { recordCheck } from "../commits/slot.js";
import type { Store } from "../store.js";
import { readProgress, type Progress } from "./build-progress.js";
import type { Catalog } from "./catalog.js";
import { changeStates, listIndexes, type IndexInfo } from "./index-list.js";

/**
 * How far the work on one kind's indexes has come.
 * @inline
 */
export interface IndexProgress {
  readonly kind: string;
  /** The indexes being built or dropped. */
  readonly indexes: readonly string[];
  /** How many entities are done, counting those before an interruption. */
  readonly entities: number;
  readonly done: boolean;
}

export type ProgressListener = (progress: IndexProgress) => void;

/** The indexes that the stored entities do not fit. They have been taken out again. */
export interface BuildFailure {
  readonly indexes: readonly string[];
  readonly error: DatastoreError;
}

interface Step {
  readonly checks: Check[];
  readonly writes: Write[];
  readonly progress: IndexProgress;
  readonly failure?: BuildFailure | undefined;
}

const BATCH = 500;
/** A batch ends early once it has this many writes. */
const BATCH_WRITES = 50_000;
const MAX_DUPLICATES_LISTED = 100;
const BUILDING: StateFilter = (state) => state === "building";

export async function buildIndexes(
  store: Store,
  kind: string,
  onProgress?: ProgressListener,
): Promise<BuildFailure | undefined> {
  let failure: BuildFailure | undefined;
  for (let size = BATCH; ; await setImmediate()) {
    const step = await store.withSnapshot(async (snapshot) =>
      planStep(snapshot, await store.catalogIn(snapshot), kind, size, store.now()),
    );
    if (!step) break;
    if (await store.commitRows(step)) {
      // A smaller batch is less likely to hold an entity that is being written.
      size = Math.ceil(size / 2);
      continue;
    }
    size = Math.min(BATCH, size * 2);
    failure ??= step.failure;
    if (!failure) onProgress?.(step.progress);
  }
  await mergeTotals(store);
  return failure;
}

async function planStep(
  snapshot: Snapshot,
  catalog: Catalog,
  kind: string,
  size: number,
  now: number,
): Promise<Step | undefined> {
  const layout = catalog.layout(kind);
  const pending = listIndexes(kind, layout.entry).filter(({ state }) => state !== "ready");
  if (pending.length === 0) return undefined;

  const progressRow = buildProgressRow(kind);
  const [saved] = await snapshot.get([progressRow]);
  const before = readProgress(saved);
  const { start, end } = prefixRange(entityPrefix(kind));
  const rows = await snapshot.scan(
    { start: before.after === undefined ? start : justAfter(before.after), end },
    { limit: size },
  );

  const checks = [catalog.check, { key: progressRow, prefix: saved }];
  const report = (entities: number, done: boolean): IndexProgress => ({
    kind,
    indexes: pending.map(({ name }) => name),
    entities,
    done,
  });
  const conclude = (failure?: BuildFailure): Step => ({
    checks,
    writes: [concluded(catalog, kind, failure).write, { key: progressRow, value: undefined }],
    progress: report(before.entities, true),
    failure,
  });
  if (rows.length === 0) return conclude(failureOf(before, pending));

  const batch = { checks: [...checks] as Check[], writes: [] as Write[] };
  const ledger = new ClaimLedger();
  const lengths = new LengthLedger();
  const references: HeldReference[] = [];
  let visited = 0;
  try {
    while (visited < rows.length && batch.writes.length < BATCH_WRITES) {
      const planned = batch.writes.length;
      const entity = visit(rows[visited++]!, layout, now, batch, ledger);
      if (entity) lengths.note(layout, entity.key, batch.writes.slice(planned));
      for (const held of referencesHeldBy(entity, catalog, now))
        if (held.rule.state === "building") references.push(held);
    }
  } catch (error) {
    if (!hasCode(error, "LIMIT_EXCEEDED") && !hasCode(error, "INVALID_VALUE")) throw error;
    const misfits = misfitSearches(layout, rows[visited - 1]!);
    const indexes = misfits.length > 0 ? misfits : overfilledIndexes(pending);
    if (indexes.length === 0) throw error;
    return conclude({ indexes, error });
  }
  if (!lengths.isEmpty) await lengths.settle(snapshot, batch);
  const clashes = ledger.isEmpty ? [] : await ledger.settle(snapshot, now, batch);
  const found = clashes.map(({ index, key, holder }) => ({
    index: indexName(kind, index),
    keys: `${holder.toString()} and ${key.toString()}`,
  }));
  const targets = await findDangling(references, snapshot, now);
  batch.checks = batch.checks.concat(targets.checks);
  for (const each of targets.dangling)
    found.push({
      index: referenceName(kind, each.rule),
      keys: `${each.entity.key.toString()}: ${describeDangling(each)}`,
    });
  const duplicates = [...before.duplicates];
  for (const duplicate of found) {
    if (duplicates.filter(({ index }) => index === duplicate.index).length < MAX_DUPLICATES_LISTED)
      duplicates.push(duplicate);
  }
  const progress: Progress = {
    after: rows[visited - 1]!.key,
    entities: before.entities + visited,
    duplicates,
  };
  batch.writes.push({ key: progressRow, value: Buffer.from(JSON.stringify(progress)) });
  return { ...batch, progress: report(progress.entities, false) };
}

function visit(
  { key: row, value }: Row,
  layout: KindLayout,
  now: number,
  { checks, writes }: Pick<Step, "checks" | "writes">,
  ledger: ClaimLedger,
): StoredEntity | undefined {
  // A damaged record must not keep the database from opening. Reading it, or `check`, reports it.
  if (!isIntact(value)) return undefined;
  checks.push(recordCheck(row, value));
  const before = decodeRecord(keyOfEntityRow(row), value);
  const after = {
    ...before,
    properties: before.properties,
    expiresAt: hasExpired(before, now) ? before.expiresAt : layout.expiryOf(before),
  };
  // The record and every row repeat the expiry, so a new one rewrites them all.
  const rewrite = after.expiresAt !== before.expiresAt;
  if (rewrite) writes.push({ key: row, value: encodeRecord(after) });

  // A search index's rows keep their keys, so only one that is being dropped has any to erase.
  const dropping = layout.searches.filter(({ state }) => state === "dropping");
  for (const write of indexRows(layout, after, rewrite ? KEPT : BUILDING)) writes.push(write);
  const keptKeys = new Set(indexRows(layout, after, KEPT, []).map(({ key }) => key));
  for (const { key } of indexRows(layout, before, POPULATED, dropping))
    if (!keptKeys.has(key)) writes.push({ key, value: undefined });
  for (const claim of claimsOf(layout, before, POPULATED))
    if (claim.index.state === "dropping") ledger.release(claim, before);
  for (const claim of claimsOf(layout, after, rewrite ? KEPT : BUILDING)) ledger.take(claim, after);
  return after;
}

/** After a failure the indexes at fault are dropped, and the visit starts over for them and the rest. */
function concluded(catalog: Catalog, kind: string, failure: BuildFailure | undefined): Catalog {
  const entry = changeStates(kind, catalog.entry(kind), ({ name, state }) => {
    if (failure) return failure.indexes.includes(name) ? "dropping" : state;
    return state === "dropping" ? "gone" : "ready";
  });
  return catalog.withEntry(kind, entry);
}

function failureOf({ duplicates }: Progress, pending: readonly IndexInfo[]): BuildFailure | undefined {
  if (duplicates.length === 0) return undefined;
  const indexes = [...new Set(duplicates.map(({ index }) => index))];
  const dangle = pending.some(({ name, type }) => name === indexes[0] && type === "reference");
  const lines = duplicates.map(({ index, keys }) => `  ${index}: ${keys}`);
  const message = [
    `Stored entities ${dangle ? "have dangling references" : "share values"}, so ${indexes.join(" and ")} cannot be built. Open without that constraint, mend them, and add it again.`,
    ...lines,
    ...(lines.length >= MAX_DUPLICATES_LISTED ? ["  and perhaps more"] : []),
  ];
  return {
    indexes,
    error: new DatastoreError(dangle ? "MISSING_REFERENCE" : "UNIQUE_VIOLATION", message.join("\n")),
  };
}

/** The search indexes being built that an entity does not fit. */
function misfitSearches({ kind, searches }: KindLayout, { key, value }: Row): string[] {
  const entity = decodeRecord(keyOfEntityRow(key), value);
  return searches.flatMap((index) =>
    index.state === "building" && !rowsIfFitting(index, entity) ? searchName(kind, index) : [],
  );
}

/** The limit is on an entity's rows in all, so suspicion falls first on the indexes that multiply them. */
function overfilledIndexes(pending: readonly IndexInfo[]): string[] {
  const building = pending.filter(
    ({ state, type }) => state === "building" && ["property", "composite", "unique"].includes(type),
  );
  const multiplying = building.filter(({ type }) => type !== "property");
  return (multiplying.length > 0 ? multiplying : building).map(({ name }) => name);
}
