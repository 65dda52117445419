import type { ByteString } from "../codec/byte-string.js";
import { decodePath } from "../codec/ordered-path.js";
import { decodeRecord, hasExpired, type StoredEntity } from "../codec/record.js";
import { entityRow } from "../codec/row-keys.js";
import type { Reader, Snapshot, SnapshotOptions } from "../engine/engine.js";
import { claimRow, claimsOf, decodeHolder } from "../indexes/claims.js";
import { KEPT } from "../indexes/index-rows.js";
import { isOver, type IndexEntry } from "../indexes/kind-entry.js";
import { encodeLeaf } from "../indexes/values-at.js";
import type { Key, Partition } from "../key/key.js";
import { checkQuery, type CheckedQuery } from "../query/check/checked-query.js";
import { QueryContext, type QueryReader } from "../query/query-context.js";
import { invalidQuery, type QuerySpec } from "../query/query-spec.js";
import type { Scalar } from "../value/value.js";
import type { Catalog } from "./catalog/catalog.js";
import type { Mutation } from "./commits/mutation.js";
import type { Lifetime } from "./lifetime.js";
import type { SingleRead } from "./snapshots/single-read.js";

/** How long a read may keep what it finds in the cache, in milliseconds: by default as configured, with `false` not at all. */
export type CacheLifetime = number | false | undefined;

export interface OpenQuery {
  readonly query: CheckedQuery;
  readonly context: QueryContext;
  readonly snapshot: Reader;
  readonly release: () => void;
}

export interface QueryOptions {
  /** For the keys of the results. */
  readonly app: string;
  readonly strict: boolean;
}

/** Schemaless reads and writes: on the database itself, or within a transaction. Callers bracket them with `lifetime`. */
export abstract class EntityStore {
  abstract readonly lifetime: Lifetime;

  /** In milliseconds, by the clock that decides expiry. */
  abstract now(): number;

  /** Applies the mutations in order, all or none, and returns what each left at its key. */
  abstract write(mutations: readonly Mutation[]): Promise<(StoredEntity | undefined)[]>;

  abstract snapshot(options?: SnapshotOptions): Promise<Snapshot>;

  /** The catalog as `reader` sees it. */
  abstract catalogIn(reader: Pick<Reader, "get">): Promise<Catalog>;

  /** The catalog seen last, which may be out of date. */
  abstract get catalog(): Catalog;

  /** Reads rows, through the cache if there is one. */
  protected abstract lookUp(
    rows: readonly ByteString[],
    lifetimeOf: (i: number) => CacheLifetime,
  ): Promise<(Uint8Array | undefined)[]>;

  async withSnapshot<T>(read: (snapshot: Snapshot) => Promise<T>, options?: SnapshotOptions): Promise<T> {
    const snapshot = await this.snapshot(options);
    try {
      return await read(snapshot);
    } finally {
      snapshot.release();
    }
  }

  async get(
    keys: readonly Key[],
    lifetimeOf: (i: number) => CacheLifetime = () => undefined,
  ): Promise<(StoredEntity | undefined)[]> {
    const records = await this.lookUp(keys.map(entityRow), lifetimeOf);
    return records.map((record, i) => this.#living(keys[i]!, record));
  }

  /** The commonest read. It takes what to do with the entity, so that the caller needs no further promise. */
  async getOne<T>(
    key: Key,
    lifetime: CacheLifetime,
    use: (entity: StoredEntity) => T | Promise<T>,
  ): Promise<T | undefined> {
    const records = await this.lookUp([entityRow(key)], () => lifetime);
    const entity = this.#living(key, records[0]);
    return entity && use(entity);
  }

  /** Finds the entity that holds the values of a unique index, given by property. */
  async getBy(
    kind: string,
    values: ReadonlyMap<string, Scalar>,
    partition: Partition,
    lifetime: CacheLifetime,
  ): Promise<StoredEntity | undefined> {
    const find = async (
      catalog: Catalog,
      get: Reader["get"],
    ): Promise<StoredEntity | undefined | "moved"> => {
      const index = uniqueIndex(catalog, kind, [...values.keys()]);
      const columns = index.columns.map(({ property }) => encodeLeaf(values.get(property)!));
      const row = claimRow(index, partition.namespace, columns.join(""));
      const [claim] = await get([row]);
      if (!claim) return catalog === this.catalog ? undefined : "moved";
      const key = decodePath(decodeHolder(claim).path, partition);
      const [record] = await get([entityRow(key)]);
      const holder = record && decodeRecord(key, record);
      const holds = holder && claimsOf(catalog.layout(kind), holder, KEPT).some((held) => held.row === row);
      if (!holds) return "moved";
      return hasExpired(holder, this.now()) || !this.shows(key) ? undefined : holder;
    };

    // The two reads are not of one moment, so the value may move between them. Only then is a snapshot needed.
    const found = await find(this.catalog, (rows) => this.lookUp(rows, () => lifetime));
    if (found !== "moved") return found;
    const snapshot = await this.snapshot();
    try {
      const settled = await find(await this.catalogIn(snapshot), (rows) => snapshot.get(rows));
      return settled === "moved" ? undefined : settled;
    } finally {
      snapshot.release();
    }
  }

  /** Validates a query against the indexes of the snapshot that it will read. The caller must release it. */
  async openQuery(spec: QuerySpec, options: QueryOptions): Promise<OpenQuery> {
    const snapshot = await this.snapshot();
    try {
      return this.queryOn(snapshot, await this.catalogIn(snapshot), spec, options, () => snapshot.release());
    } catch (error) {
      snapshot.release();
      throw error;
    }
  }

  /** The same on any reader. */
  queryOn(
    snapshot: QueryReader,
    catalog: Catalog,
    spec: QuerySpec,
    { app, strict }: QueryOptions,
    release: () => void,
  ): OpenQuery {
    const layout = catalog.layout(spec.kind ?? "");
    const partition = { namespace: spec.namespace, app, database: "" };
    const context = new QueryContext(snapshot, layout, partition, this.now(), strict);
    return { query: checkQuery(spec, layout), context, snapshot, release };
  }

  /** A reader on which a simple query that was planned on `catalog` costs less than on a snapshot, if there is one. */
  singleRead(): SingleRead | undefined {
    return undefined;
  }

  /** Whether gets may find an entity. */
  protected shows(key: Key): boolean {
    return key.isComplete;
  }

  #living(key: Key, record: Uint8Array | undefined): StoredEntity | undefined {
    const entity = record && this.shows(key) ? decodeRecord(key, record) : undefined;
    return entity?.expiresAt !== undefined && hasExpired(entity, this.now()) ? undefined : entity;
  }
}

function uniqueIndex(catalog: Catalog, kind: string, properties: readonly string[]): IndexEntry {
  const index = catalog.layout(kind).uniques.find((unique) => isOver(unique, properties));
  if (index?.state === "ready") return index;
  throw invalidQuery(
    `The unique index on ${kind}.${properties.join(" and ")} is not built. An open for writing builds it, after its migrations, unless stored entities share a value.`,
  );
}
