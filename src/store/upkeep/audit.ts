/** Compares one snapshot's index rows and id counters with what its records call for. */
import { prefixRange, type ByteString } from "../../codec/byte-string.js";
import { decodePath, encodePath } from "../../codec/ordered-path.js";
import { decodeRecord, hasExpired, isIntact, type StoredEntity } from "../../codec/record.js";
import { entityRow, keyOfEntityRow, TABLE } from "../../codec/row-keys.js";
import { MAX_KEY_BYTES, type Reader, type Row } from "../../engine/engine.js";
import { scanChunks } from "../../engine/scan-chunks.js";
import { claimsOf, decodeHolder, encodeHolder } from "../../indexes/claims.js";
import { indexRows, POPULATED, type StateFilter } from "../../indexes/index-rows.js";
import { describeDangling } from "../../indexes/references.js";
import type { Catalog } from "../catalog/catalog.js";
import { allIndexes } from "../catalog/index-list.js";
import { timeOfChange } from "../changes/entry.js";
import { entriesAfter, offsetOf } from "../changes/log.js";
import { findDangling, referencesHeldBy, type HeldReference } from "../commits/references.js";
import { recordCheck } from "../commits/slot.js";
import type { Finding } from "./finding.js";
import { IdCounterAudit } from "./id-counters.js";
import { DERIVED_ROWS, rowOwners, type RowOwner } from "./row-owner.js";
import { TextTotalsAudit } from "./text-totals.js";

const READY: StateFilter = (state) => state === "ready";

export class Audit {
  entities = 0;
  indexRows = 0;
  /** Derived rows that some record called for. If that is all of them, none is stray. */
  #accounted = 0;
  readonly #counters = new IdCounterAudit();
  readonly #totals: TextTotalsAudit;
  readonly #ownerOf: (row: Row) => RowOwner | undefined;
  /** Kinds with an index in which a row may rightly be missing. */
  readonly #unfinished: ReadonlySet<string>;

  constructor(
    private readonly snapshot: Reader,
    private readonly catalog: Catalog,
    private readonly now: number,
  ) {
    this.#totals = new TextTotalsAudit(catalog);
    this.#ownerOf = rowOwners(catalog);
    this.#unfinished = new Set(
      allIndexes(catalog).flatMap(({ kind, state }) => (state === "ready" ? [] : kind)),
    );
  }

  async *findings(): AsyncGenerator<Finding[]> {
    for await (const rows of scanChunks(this.snapshot, prefixRange(TABLE.entities))) {
      this.entities += rows.length;
      yield await this.#missingRows(rows);
    }
    yield await this.#counters.findings(this.snapshot);
    yield await this.#totals.findings(this.snapshot);
    for await (const rows of scanChunks(this.snapshot, DERIVED_ROWS)) this.indexRows += rows.length;
    if (this.indexRows !== this.#accounted) {
      for await (const rows of scanChunks(this.snapshot, DERIVED_ROWS)) yield await this.#strayRows(rows);
    }
    for await (const rows of scanChunks(this.snapshot, entriesAfter(0))) {
      const damaged = rows.filter(({ value }) => Number.isNaN(timeOfChange(value)));
      yield damaged.map((row) => ({
        type: "damaged-change",
        key: undefined,
        message: `The change at offset ${offsetOf(row)} is damaged.`,
      }));
    }
  }

  async #missingRows(records: readonly Row[]): Promise<Finding[]> {
    const findings: Finding[] = [];
    const wanted: (Row & { record: Row; entity: StoredEntity; required: boolean })[] = [];
    const references: HeldReference[] = [];
    for (const record of records) {
      const key = keyOfEntityRow(record.key);
      if (!isIntact(record.value) || entityRow(key) !== record.key) {
        findings.push({
          type: "damaged-record",
          key,
          message: `The record of ${key.toString()} is damaged.`,
        });
        continue;
      }
      const entity = decodeRecord(key, record.value);
      this.#counters.note(entity);
      for (const held of referencesHeldBy(entity, this.catalog, this.now))
        if (held.rule.state === "ready") references.push(held);
      const ready = this.#unfinished.has(key.kind) ? this.#rowsOf(entity, READY) : undefined;
      const rows = this.#rowsOf(entity);
      this.#totals.note(entity, rows);
      for (const [row, value] of rows)
        wanted.push({ key: row, value, record, entity, required: ready?.has(row) ?? true });
    }

    for (const each of (await findDangling(references, this.snapshot, this.now)).dangling) {
      const { key } = each.entity;
      findings.push({
        type: "dangling-reference",
        key,
        message: `${key.toString()}: ${describeDangling(each)}.`,
      });
    }

    const stored = await this.snapshot.get(wanted.map(({ key }) => key));
    for (const [i, { key: row, value, record, entity, required }] of wanted.entries()) {
      const actual = stored[i];
      const holder = actual && row.startsWith(TABLE.claims) ? decodeHolder(actual) : undefined;
      const heldByOther = holder && holder.path !== encodePath(entity.key);
      if (actual && !heldByOther) this.#accounted++;
      if (actual && Buffer.compare(actual, value) === 0) continue;

      const { key } = entity;
      const index = this.#ownerOf({ key: row, value })?.index ?? "";
      const lapsed = row.startsWith(TABLE.claims) && hasExpired(entity, this.now) && (!actual || heldByOther);
      if (!required || lapsed) continue;
      if (heldByOther && (await this.#isClaimed({ key: row, value: actual! }))) {
        const message = `${key.toString()} and ${decodePath(holder.path, key).toString()} share a value in ${index}.`;
        findings.push({ type: "duplicate-value", key, message });
      } else {
        const fix = {
          checks: [recordCheck(record.key, record.value), { key: row, prefix: actual }],
          writes: [{ key: row, value }],
        };
        findings.push({
          type: "missing-row",
          key,
          message: `The row of ${key.toString()} in ${index} is missing or wrong.`,
          fix,
        });
      }
    }
    return findings;
  }

  async #strayRows(rows: readonly Row[]): Promise<Finding[]> {
    const owners = rows.map(this.#ownerOf);
    const entityRows = owners.map((owner) => owner?.entity.slice(0, MAX_KEY_BYTES) ?? TABLE.entities);
    // An entity can have thousands of rows, so each is read and worked out once.
    const distinct = [...new Set(entityRows)];
    const records = new Map((await this.snapshot.get(distinct)).map((record, i) => [distinct[i]!, record]));
    const calledFor = new Map<ByteString, ReadonlyMap<ByteString, unknown>>();
    for (const [row, record] of records) {
      if (record && isIntact(record))
        calledFor.set(row, this.#rowsOf(decodeRecord(keyOfEntityRow(row), record)));
    }
    return rows.flatMap((row, i): Finding | [] => {
      const [owner, record] = [owners[i], records.get(entityRows[i]!)];
      // The rows of a damaged record stay, so that a query reports it and does not pass over it.
      if (record && (calledFor.get(entityRows[i]!)?.has(row.key) ?? true)) return [];
      const key = owner && owner.kind !== "" ? keyOfEntityRow(owner.entity) : undefined;
      return {
        type: "stray-row",
        key,
        message: `${owner?.index ?? "An unknown index"} has a row that ${key?.toString() ?? "its entity"} does not call for.`,
        fix: {
          checks: [recordCheck(entityRows[i]!, record), { key: row.key, prefix: row.value }],
          writes: [{ key: row.key, value: undefined }],
        },
      };
    });
  }

  /** Whether the holder that a claim names is alive and has the value. */
  async #isClaimed(claim: Row): Promise<boolean> {
    const row = this.#ownerOf(claim)!.entity.slice(0, MAX_KEY_BYTES);
    const [record] = await this.snapshot.get([row]);
    if (!record || !isIntact(record)) return record !== undefined;
    const holder = decodeRecord(keyOfEntityRow(row), record);
    return !hasExpired(holder, this.now) && this.#rowsOf(holder).has(claim.key);
  }

  #rowsOf(entity: StoredEntity, wanted = POPULATED): Map<ByteString, Uint8Array> {
    const layout = this.catalog.layout(entity.key.kind);
    const rows = new Map(indexRows(layout, entity, wanted).map(({ key, value }) => [key, value]));
    for (const { row } of claimsOf(layout, entity, wanted)) rows.set(row, encodeHolder(entity));
    return rows;
  }
}
