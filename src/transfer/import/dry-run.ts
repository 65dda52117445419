/** Finds, without writing, every row that the store would refuse. */
import { prefixRange } from "../../codec/byte-string.js";
import { decodePath } from "../../codec/ordered-path.js";
import { decodeRecord, encodeRecord, hasExpired } from "../../codec/record.js";
import { entityPrefix, entityRow, keyOfEntityRow } from "../../codec/row-keys.js";
import type { Reader, Row } from "../../engine/engine.js";
import { scanChunks } from "../../engine/scan-chunks.js";
import { DatastoreError } from "../../errors.js";
import { claimsOf, decodeHolder, type Claim } from "../../indexes/claims.js";
import { indexRows, KEPT } from "../../indexes/index-rows.js";
import { indexName, type IndexEntry } from "../../indexes/kind-entry.js";
import { withId, type Key } from "../../key/key.js";
import { limitExceeded, LIMITS } from "../../limits.js";
import type { Catalog } from "../../store/catalog/catalog.js";
import { checkTargetsLast, mergeRules } from "../../store/catalog/reference-rules.js";
import { mergeSearches } from "../../store/catalog/search-indexes.js";
import type { Store } from "../../store/store.js";
import { badFile, Faults, type Place } from "../faults.js";
import {
  positionOf,
  type Incoming,
  type IncomingKind,
  type ProgressListener,
  type Source,
} from "../incoming.js";
import { DigestTable } from "./digest-table.js";
import { ReferenceCheck } from "./reference-check.js";

/** How to write a file that has passed. */
export interface WritePlan {
  /** The positions of the rows that end a commit. */
  readonly commitAfter: ReadonlySet<number>;
  /** The positions of the rows among which unique values change hands. They are valid only in one commit. */
  readonly together: ReadonlySet<number>;
  /** The names of the rules to add after the entities, since those mend stored references that dangle. */
  readonly lateRules: ReadonlySet<string>;
}

/** A row that wants a unique value of a stored entity. That is a fault unless the file replaces the entity too. */
interface Contest {
  readonly place: Place;
  readonly index: IndexEntry;
  readonly holder: Key;
}

const COMMIT_ROWS = 20_000;
const COMMIT_BYTES = 4 * 1024 * 1024;
const MAX_CONTESTS = 10_000;

export async function dryRun(store: Store, source: Source, onProgress: ProgressListener): Promise<WritePlan> {
  const stored = await store.catalogIn(store.connection);
  const catalog = source.kinds.filter(({ declared }) => declared).reduce(withKind, stored);
  checkTargetsLast(catalog);
  const run = new DryRun(store, catalog);
  let rows = 0;
  for await (const entities of source.entities(run.faults)) {
    await run.check(entities);
    await run.references.check(entities);
    onProgress({ stage: "Checking", entities: (rows += entities.length) });
  }
  await run.references.checkAhead(source);
  for (const { kind } of source.kinds) {
    await store.withSnapshot(async (snapshot) => {
      await run.checkStored(snapshot, kind);
      await run.references.checkStored(snapshot, kind);
    });
  }
  return run.conclude();
}

class DryRun {
  readonly faults = new Faults();
  readonly references: ReferenceCheck;
  readonly #keys = new DigestTable();
  readonly #claims = new DigestTable();
  readonly #contests: Contest[] = [];
  readonly #commitAfter = new Set<number>();
  readonly #now: number;
  #commit = { rows: 0, bytes: 0 };

  /** @param catalog As it will be once the file's indexes are added. */
  constructor(
    private readonly store: Store,
    private readonly catalog: Catalog,
  ) {
    this.#now = store.now();
    this.references = new ReferenceCheck(store, catalog, (row) => !!this.#keys.get(row), this.faults);
  }

  async check(entities: readonly Incoming[]): Promise<void> {
    const wanted = entities.flatMap((entity) =>
      (this.faults.attempt(entity, () => this.#checkOne(entity)) ?? []).map((claim) => ({ entity, claim })),
    );
    if (wanted.length === 0) return;
    const held = await this.store.connection.get(wanted.map(({ claim }) => claim.row));
    for (const [i, { entity, claim }] of wanted.entries()) {
      const holder = held[i] && decodeHolder(held[i]);
      if (!holder || hasExpired(holder, this.#now)) continue;
      const key = decodePath(holder.path, entity.key);
      const { line, item, origin } = entity;
      if (!key.equals(entity.key)) this.#contest({ line, item, origin }, claim.index, key);
    }
  }

  /** A unique index that is not built yet has no claims to look up, so the stored entities are read instead. */
  async checkStored(reader: Reader, kind: string): Promise<void> {
    const layout = this.catalog.layout(kind);
    if (!layout.uniques.some(({ state }) => state === "building")) return;
    const seen = new DigestTable();
    for await (const rows of scanChunks(reader, prefixRange(entityPrefix(kind)))) {
      for (const { key: row, value } of rows) {
        const entity = decodeRecord(keyOfEntityRow(row), value);
        if (hasExpired(entity, this.#now)) continue;
        for (const claim of claimsOf(layout, entity, (state) => state === "building")) {
          if (seen.add(claim.row, 1)) {
            const message = `The file adds ${indexName(kind, claim.index)}, but the stored ${entity.key.toString()} has the same value as another stored entity.`;
            throw new DatastoreError("UNIQUE_VIOLATION", message);
          }
          const line = this.#claims.get(claim.row);
          if (line && line !== this.#keys.get(row)) this.#contest({ line }, claim.index, entity.key);
        }
      }
    }
  }

  conclude(): WritePlan {
    const together = new Set<number>();
    for (const contest of this.#contests) {
      const replacement = this.#keys.get(entityRow(contest.holder));
      if (replacement) together.add(replacement).add(positionOf(contest.place));
      else this.#lose(contest);
    }
    this.faults.throwIfAny();
    return { commitAfter: this.#commitAfter, together, lateRules: this.references.lateRules };
  }

  /** Returns the unique values that it takes. */
  #checkOne(incoming: Incoming): Claim[] {
    const { properties, bigintId } = incoming;
    const position = positionOf(incoming);
    const unit = incoming.origin ? "entity" : incoming.item === undefined ? "line" : "item";
    const { isComplete } = incoming.key;
    const key = isComplete ? incoming.key : withId(incoming.key, Number.MAX_SAFE_INTEGER);
    const twin = isComplete && this.#keys.add(entityRow(key), position);
    if (twin) throw badFile(`${key.toString()} is also the key of ${unit} ${twin}.`);

    const layout = this.catalog.layout(key.kind);
    const expiresAt = layout.expiryOf({ key, properties });
    const entity = { key, properties, expiresAt, bigintId, stamp: 0, created: 0 };
    const { length } = encodeRecord(entity);
    if (length > LIMITS.entityBytes)
      throw limitExceeded("The entity is too large", length, "bytes", LIMITS.entityBytes);
    this.#count(position, length, indexRows(layout, entity, KEPT));

    if (hasExpired(entity, this.#now)) return [];
    const claims = claimsOf(layout, entity, KEPT);
    for (const { row, index } of claims) {
      const rival = this.#claims.add(row, position);
      if (rival) throw new DatastoreError("UNIQUE_VIOLATION", notUnique(index, `${unit} ${rival}`));
    }
    return claims;
  }

  #count(position: number, recordBytes: number, rows: readonly Row[]): void {
    const commit = this.#commit;
    commit.rows++;
    commit.bytes += recordBytes;
    for (const { key } of rows) {
      commit.rows++;
      commit.bytes += key.length;
    }
    if (commit.rows < COMMIT_ROWS && commit.bytes < COMMIT_BYTES) return;
    this.#commitAfter.add(position);
    this.#commit = { rows: 0, bytes: 0 };
  }

  #contest(place: Place, index: IndexEntry, holder: Key): void {
    if (this.#contests.length < MAX_CONTESTS) this.#contests.push({ place, index, holder });
    else this.#lose({ place, index, holder });
  }

  #lose({ place, index, holder }: Contest): void {
    this.faults.add(place, notUnique(index, `the stored ${holder.toString()}`), "UNIQUE_VIOLATION");
  }
}

function notUnique({ columns }: IndexEntry, rival: string): string {
  return `${columns.map(({ property }) => `"${property}"`).join(" with ")} must be unique, and ${rival} has the same value.`;
}

/** The catalog as `declareKinds` will leave it, as far as that decides which rows an entity has. */
function withKind(catalog: Catalog, incoming: IncomingKind): Catalog {
  const { kind, indexed, excluded, indexes, expiresAt } = incoming;
  const stored = catalog.entry(kind);
  if (expiresAt !== undefined && stored.expiry && stored.expiry.property !== expiresAt) {
    throw badFile(
      `${kind} expires by "${expiresAt}" in the file and by "${stored.expiry.property}" in the database. Drop the database's expiry index first.`,
    );
  }
  const kept = stored.indexes.filter(({ state }) => state !== "dropping");
  const names = new Set(kept.map((index) => indexName(kind, index)));
  const added = indexes
    .filter((index) => !names.has(indexName(kind, index)))
    .map((index, n): IndexEntry => ({ ...index, id: catalog.data.nextIndexId + n, state: "building" }));
  const expiry = expiresAt === undefined ? stored.expiry : ({ property: expiresAt, state: "ready" } as const);
  const properties = Object.fromEntries([
    ...excluded.map((path) => [path, "excluded"] as const),
    ...Object.entries(stored.properties),
    ...indexed.map((path) => [path, "ready"] as const),
  ]);
  const references = mergeRules(kind, stored.references, incoming.references, "building");
  const searches = mergeSearches(
    kind,
    stored.searches,
    incoming.searches,
    "building",
    catalog.data.nextIndexId + added.length,
  );
  return catalog.withEntry(kind, {
    properties,
    indexes: [...kept, ...added],
    references,
    searches,
    ...(expiry && { expiry }),
  });
}
