import { setImmediate } from "node:timers/promises";
import { afterPrefix, justAfter, prefixRange, type ByteString, type Range } from "../codec/byte-string.js";
import { encodeNumber } from "../codec/ordered-number.js";
import { PathDecoder } from "../codec/ordered-path.js";
import { encodeText } from "../codec/ordered-text.js";
import { valueEnd } from "../codec/ordered-value.js";
import { decodeRecord, isIntact, type StoredEntity } from "../codec/record.js";
import { entityPrefix, keyOfEntityRow, TABLE } from "../codec/row-keys.js";
import type { Reader, RecordLink, Row, ScanOptions } from "../engine/engine.js";
import { DatastoreError } from "../errors.js";
import { indexRows, POPULATED } from "../indexes/index-rows.js";
import { UNDECLARED_KIND } from "../indexes/kind-entry.js";
import { KindLayout, REPEATED, rowPrefix } from "../indexes/kind-layout.js";
import type { Key, Partition } from "../key/key.js";
import type { Scan } from "./plan/access.js";

/** An embedded engine answers without yielding, so a long query has to yield by itself. */
const ROWS_BETWEEN_YIELDS = 2000;

const CHUNK_ROWS = 1000;
const CHUNK_BYTES = 4 * 1024 * 1024;

export interface QueryReader extends Reader {
  /** The same rows, read so that a change to them is no conflict for the transaction. */
  readonly unchecked?: Reader | undefined;
  /** Hears that the plan is a single scan, and how its rows lead to their records unless they are the records. */
  foresee?(link: RecordLink | undefined): void;
}

/** Something that names an entity, and may already hold its record. */
export interface Located {
  readonly path: ByteString;
  record?: Uint8Array | undefined;
  entity?: StoredEntity | undefined;
}

/** One run of one query: the snapshot that it reads, the moment at which it judges expiry, and what it has cost. */
export class QueryContext {
  /** Rows scanned, in indexes or among the entities. */
  indexRows = 0;
  entitiesRead = 0;
  bytesRead = 0;
  #sinceYield = 0;
  readonly #paths: PathDecoder;

  constructor(
    private readonly reader: QueryReader,
    readonly layout: KindLayout,
    readonly partition: Partition,
    readonly now: number,
    /** Refuse to sort in memory. */
    readonly strict: boolean,
  ) {
    this.#paths = new PathDecoder(partition);
  }

  async scan(range: Range, options: ScanOptions, reader: Reader = this.reader): Promise<Row[]> {
    if (this.#sinceYield > ROWS_BETWEEN_YIELDS) await this.#yield();
    const rows = await reader.scan(range, options);
    this.indexRows += rows.length;
    this.#sinceYield += rows.length + 1;
    for (const { value } of rows) this.bytesRead += value.length;
    return rows;
  }

  /** Every row of a range, in order. */
  async *chunks({ start, end }: Range, reader: Reader = this.reader): AsyncGenerator<Row[]> {
    for (let limit = CHUNK_ROWS / 4; ;) {
      const rows = await this.scan({ start, end }, { limit }, reader);
      if (rows.length > 0) yield rows;
      if (rows.length < limit) return;
      const last = rows.at(-1)!;
      start = justAfter(last.key);
      limit = Math.min(CHUNK_ROWS, Math.ceil(CHUNK_BYTES / (last.value.length + 1)));
    }
  }

  /** The values of some index rows. */
  lookUp(rows: readonly ByteString[]): Promise<(Uint8Array | undefined)[]> {
    this.indexRows += rows.length;
    return this.#get(rows);
  }

  /** Which of these index rows exist. */
  async probe(rows: readonly ByteString[]): Promise<boolean[]> {
    return (await this.lookUp(rows)).map((value) => value !== undefined);
  }

  /** For statistics, which any write may change. */
  async scanUnchecked(range: Range): Promise<Row[]> {
    const all: Row[] = [];
    for await (const rows of this.chunks(range, this.reader.unchecked)) all.push(...rows);
    return all;
  }

  /** The same for how many rows a range holds. Counting may stop at `enough`. */
  async countUnchecked(range: Range, enough = Infinity): Promise<number> {
    const reader = this.reader.unchecked ?? this.reader;
    if (reader.count) return reader.count(range, enough);
    if (enough < Infinity) return (await this.scan(range, { limit: enough }, reader)).length;
    let count = 0;
    for await (const rows of this.chunks(range, reader)) count += rows.length;
    return count;
  }

  /** How many rows a range holds, if the engine can tell without handing them over. */
  count(range: Range, enough: number): Promise<number> | undefined {
    return this.reader.count?.(range, enough).then((rows) => ((this.indexRows += rows), rows));
  }

  /** The rows of the kind's entities that have expired and are yet to be swept, unless over `most` of any kind are. */
  async expiredRows(most: number): Promise<ByteString[] | undefined> {
    const due = { start: TABLE.expiries, end: afterPrefix(TABLE.expiries + encodeNumber(this.now)) };
    const expiries = await this.scan(due, { limit: most + 1 });
    if (expiries.length > most) return undefined;
    const prefix = rowPrefix(this.layout.entities, this.partition.namespace);
    const rows = expiries.map(({ key }) => key.slice(valueEnd(key, TABLE.expiries.length, false)));
    const own = rows.filter((row) => row.startsWith(prefix));
    const records = own.length > 0 ? await this.#get(own) : [];
    if (!records.every((record) => record && isIntact(record))) return undefined;
    return own.flatMap((row, i) => {
      const entity = decodeRecord(this.keyOf(row.slice(prefix.length)), records[i]!);
      return [row, ...indexRows(this.layout, entity, POPULATED, []).map(({ key }) => key)];
    });
  }

  /** Tells a reader that wants to know that the plan is this one scan. */
  foresee({ index, fixed, fixedColumns }: Scan, ancestor: ByteString): void {
    if (!this.reader.foresee) return;
    if (index.type === "entities") return this.reader.foresee(undefined);
    const { namespace } = this.partition;
    // Where columns come before it, a path is known by its first kind.
    const root = ancestor ? ancestor.slice(0, ancestor.indexOf("\0") + 1) : encodeText(this.layout.kind);
    this.reader.foresee({
      prefix: rowPrefix(this.layout.entities, namespace),
      from: rowPrefix(index, namespace, ancestor).length + fixed.length,
      marker: fixedColumns < index.columns.length ? root : "",
    });
  }

  /** Those of the properties at which, by their indexes, no entity has several values. */
  async scalarsAmong(properties: readonly string[]): Promise<Set<string>> {
    const scalars = new Set<string>();
    for (const property of properties) {
      const index = this.layout.property(property);
      if (index.state !== "ready") continue;
      const repeated = prefixRange(rowPrefix(index, this.partition.namespace) + REPEATED);
      if ((await this.scan(repeated, { limit: 1 })).length === 0) scalars.add(property);
    }
    return scalars;
  }

  /** Gives each of these its entity, with one read for all that lack their record. */
  async load(items: readonly Located[]): Promise<void> {
    const lacking = items.filter(({ entity, record }) => !entity && !record);
    if (lacking.length > 0) {
      const prefix = rowPrefix(this.layout.entities, this.partition.namespace);
      const records = await this.#get(lacking.map(({ path }) => prefix + path));
      lacking.forEach((item, i) => (this.bytesRead += (item.record = records[i])?.length ?? 0));
    }
    for (const item of items) {
      if (item.entity) continue;
      const key = this.keyOf(item.path);
      if (!item.record) {
        const message = `An index lists ${key.toString()}, which does not exist. Run check({ repair: true }).`;
        throw new DatastoreError("CORRUPTION", message);
      }
      item.entity = decodeRecord(key, item.record);
      this.entitiesRead++;
    }
  }

  keyOf(path: ByteString): Key<never> {
    return this.#paths.decode(path);
  }

  /** The kinds that have entities. Only their entities may be read through these layouts, not their indexes. */
  async everyKind(): Promise<KindLayout[]> {
    return (await storedKinds(this.reader)).map((kind) => new KindLayout(kind, UNDECLARED_KIND));
  }

  #get(rows: readonly ByteString[]): Promise<(Uint8Array | undefined)[]> {
    const isDue = this.#sinceYield > ROWS_BETWEEN_YIELDS;
    const read = isDue ? this.#yield().then(() => this.reader.get(rows)) : this.reader.get(rows);
    this.#sinceYield += rows.length;
    return read;
  }

  #yield(): Promise<void> {
    this.#sinceYield = 0;
    return setImmediate();
  }
}

/** The kinds that have entities in any namespace, found with one seek each. */
export async function storedKinds(reader: Reader): Promise<string[]> {
  const kinds: string[] = [];
  for (let range = prefixRange(TABLE.entities); ;) {
    const [row] = await reader.scan(range, { limit: 1 });
    if (!row) return kinds;
    const { kind } = keyOfEntityRow(row.key);
    kinds.push(kind);
    const next = afterPrefix(entityPrefix(kind));
    if (next <= row.key)
      throw new DatastoreError("CORRUPTION", `An entity of kind ${kind} is stored out of place.`);
    range = { start: next, end: range.end };
  }
}
