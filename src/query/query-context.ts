import { setImmediate } from "node:timers/promises";
import { afterPrefix, prefixRange, type ByteString, type Range } from "../codec/byte-string.js";
import { PathDecoder } from "../codec/ordered-path.js";
import { decodeRecord, type StoredEntity } from "../codec/record.js";
import { entityPrefix, keyOfEntityRow, TABLE } from "../codec/row-keys.js";
import type { Reader, Row, ScanOptions } from "../engine/engine.js";
import { DatastoreError } from "../errors.js";
import { UNDECLARED_KIND } from "../indexes/kind-entry.js";
import { KindLayout, REPEATED, rowPrefix } from "../indexes/kind-layout.js";
import type { Key, Partition } from "../key/key.js";

/** An embedded engine answers without yielding, so a long query has to yield by itself. */
const ROWS_BETWEEN_YIELDS = 2000;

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
    private readonly reader: Reader,
    readonly layout: KindLayout,
    readonly partition: Partition,
    readonly now: number,
    /** Refuse to sort in memory. */
    readonly strict: boolean,
  ) {
    this.#paths = new PathDecoder(partition);
  }

  async scan(range: Range, options: ScanOptions): Promise<Row[]> {
    if (this.#sinceYield > ROWS_BETWEEN_YIELDS) await this.#yield();
    const rows = await this.reader.scan(range, options);
    this.indexRows += rows.length;
    this.#sinceYield += rows.length + 1;
    for (const { value } of rows) this.bytesRead += value.length;
    return rows;
  }

  /** Which of these index rows exist. */
  async probe(rows: readonly ByteString[]): Promise<boolean[]> {
    const values = await this.#get(rows);
    this.indexRows += rows.length;
    return values.map((value) => value !== undefined);
  }

  /** How many rows a range holds, if the engine can tell without handing them over. */
  count(range: Range): Promise<number> | undefined {
    return this.reader.count?.(range);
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
