import { LAST, type ByteString } from "../codec/byte-string.js";
import type { StoredEntity } from "../codec/record.js";
import { CATALOG_ROW, COPYING_ROW } from "../codec/row-keys.js";
import { isKeyCheck, rangeCheck } from "../engine/checks.js";
import type {
  Check,
  Commit,
  Connection,
  Engine,
  KeyCheck,
  Reader,
  Snapshot,
  SnapshotOptions,
} from "../engine/engine.js";
import { DatastoreError, hasCode } from "../errors.js";
import { Queues } from "../queues.js";
import { Catalog } from "./catalog/catalog.js";
import { withChanges } from "./changes/entry.js";
import { dueTotals, mergeTotals } from "./commits/merge-totals.js";
import type { Mutation } from "./commits/mutation.js";
import { PropertyFault } from "./commits/property-fault.js";
import { WriteBatch, type PlannedCommit } from "./commits/write-batch.js";
import { EntityStore, type CacheLifetime } from "./entity-store.js";
import { IdAllocator } from "./id-allocator.js";
import { Lifetime, RevocableSnapshot } from "./lifetime.js";
import { SingleRead } from "./snapshots/single-read.js";

/** Stands between the store and its connection. It sees every commit, so no way to write can forget the cache. */
export interface RowCache {
  get(
    rows: readonly ByteString[],
    lifetimeOf: (i: number) => CacheLifetime,
  ): Promise<(Uint8Array | undefined)[]>;
  commit(commit: Commit): Promise<Check | undefined>;
  close(): void;
}

export interface StoreOptions {
  readonly engine: Engine;
  readonly readOnly?: boolean;
  readonly now?: () => number;
  readonly cache?: ((connection: Connection, databaseId: () => string) => RowCache) | undefined;
}

/** A check that a commit carries for a lease, and what it means if that fails. */
export interface Guard {
  readonly check: KeyCheck;
  isKnownToFail(): boolean;
  error(): Error;
}

const NOTHING_STORED: Pick<Reader, "get"> = { get: async (keys) => keys.map(() => undefined) };

const NO_GUARDS: readonly Guard[] = [];

/** How long writers of one row wait for each other, in milliseconds, before they go back to racing. */
const PATIENCE = 1000;

/** An open database of schemaless entities. */
export class Store extends EntityStore {
  readonly lifetime = new Lifetime("The database is closed.");
  readonly ids: IdAllocator;
  /** Writers that lost a race for a row line up here, so that they do not lose it again to each other. */
  readonly contention = new Queues(PATIENCE);
  readonly leaseLine = new Queues();
  readonly readOnly: boolean;
  readonly now: () => number;
  /**
   * A reader that holds no snapshot between reads. Under one long snapshot the engine could reuse none of the space
   * that a job frees as it goes, and reclaiming would grow the file.
   */
  readonly latest: Reader = {
    get: (keys) => this.connection.get(keys),
    scan: (range, options) => this.withSnapshot((snapshot) => snapshot.scan(range, options)),
  };
  /** While it is set, entities are written only if its check holds. */
  guard: Guard | undefined;
  readonly #cache: RowCache | undefined;
  readonly #snapshots = new Set<Snapshot>();
  readonly #commitListeners = new Set<() => unknown>();
  readonly #closeListeners = new Set<() => unknown>();
  readonly #roots = new Map<ByteString, ByteString>();
  #catalog: Catalog;
  #view = (catalog: Catalog): Catalog => catalog;
  #closed: Promise<void> | undefined;

  private constructor(
    readonly connection: Connection,
    catalog: Catalog,
    options: StoreOptions,
  ) {
    super();
    this.#catalog = catalog;
    this.readOnly = options.readOnly ?? false;
    this.now = options.now ?? (() => Date.now());
    this.#cache = options.cache?.(connection, () => this.#catalog.data.id);
    this.ids = new IdAllocator({
      get: (keys) => connection.get(keys),
      commit: (commit) => this.commitRows(commit),
    });
  }

  static async open(options: StoreOptions): Promise<Store> {
    const readOnly = options.readOnly ?? false;
    const connection = await options.engine.open({ readOnly });
    try {
      return new Store(connection, await loadCatalog(connection, readOnly), options);
    } catch (error) {
      await connection.close();
      throw error;
    }
  }

  get catalog(): Catalog {
    return this.#catalog;
  }

  async catalogIn(reader: Pick<Reader, "get">): Promise<Catalog> {
    const [value] = await reader.get([CATALOG_ROW]);
    if (!this.#catalog.isStoredAs(value)) this.#catalog = this.#view(Catalog.decode(value));
    return this.#catalog;
  }

  /** Lets a handle that cannot write see the catalog as its models would have made it. */
  viewCatalogAs(view: (catalog: Catalog) => Catalog): void {
    this.#view = (catalog) => catalog.viewedAs(view(catalog));
    this.#catalog = this.#view(this.#catalog);
  }

  async snapshot(options?: SnapshotOptions): Promise<Snapshot> {
    return new RevocableSnapshot(await this.connection.snapshot(options), this.#snapshots, this.lifetime);
  }

  override singleRead(): SingleRead | undefined {
    const { scanAtOnce } = this.connection;
    return scanAtOnce && new SingleRead(scanAtOnce, this.#catalog, this.#roots);
  }

  /** A failed check means that some other write succeeded, so this retries for as long as it takes. */
  async write(mutations: readonly Mutation[]): Promise<(StoredEntity | undefined)[]> {
    this.checkWritable();
    if (mutations.length === 0) return [];
    const batch = new WriteBatch(mutations, this.ids);
    let reader = batch.onlyInserts ? NOTHING_STORED : this.connection;
    let leaveQueue: (() => void) | undefined;
    try {
      for (; ; reader = this.connection) {
        const catalog = this.#catalog;
        let planned: PlannedCommit;
        try {
          planned = await batch.plan({ reader, related: this.latest, catalog, now: this.now() });
        } catch (error) {
          // The constraint may have been dropped by another process, which only a commit would have found out.
          if (isRefusalByCatalog(error) && (await this.catalogIn(this.connection)) !== catalog) continue;
          throw error;
        }
        const { checks, writes, results } = planned;
        const failed = await this.commit({ checks, writes }, catalog);
        if (!failed) return results;
        if (isKeyCheck(failed) && failed.key === CATALOG_ROW) await this.catalogIn(this.connection);
        else leaveQueue ??= await this.contention.join(nameOf(failed));
      }
    } finally {
      leaveQueue?.();
    }
  }

  /** Commits changes to entities, logging them if `catalog`, which the commit must check, says so. */
  async commit(
    given: Commit,
    catalog: Catalog,
    own: readonly Guard[] = NO_GUARDS,
  ): Promise<Check | undefined> {
    const guards = this.guard ? [this.guard, ...own] : own;
    const commit =
      guards.length > 0
        ? { ...given, checks: [...guards.map(({ check }) => check), ...given.checks] }
        : given;
    const isLogged = catalog.data.changes !== undefined;
    const failed = await this.commitRows(isLogged ? withChanges(commit, this.now()) : commit);
    if (failed) {
      const broken = guards.find(({ check }) => check.key === nameOf(failed));
      if (broken) throw broken.error();
      return failed;
    }
    for (const listener of this.#commitListeners) listener();
    // A merge that fails, or that a close forestalls, leaves its rows to the next one.
    for (const totals of catalog.hasTextIndex ? dueTotals(commit.writes) : [])
      this.lifetime.during(() => mergeTotals(this, totals)).catch(() => {});
    return undefined;
  }

  /** Commits upkeep, which is not logged. */
  commitRows(commit: Commit): Promise<Check | undefined> {
    this.checkWritable();
    return (this.#cache ?? this.connection).commit(commit);
  }

  /** Calls `listener` after each change to entities through this handle. Returns the function that stops it. */
  onCommit(listener: () => unknown): () => void {
    this.#commitListeners.add(listener);
    return () => this.#commitListeners.delete(listener);
  }

  /** Closing waits for `listener`, which may still commit upkeep. Returns the function that withdraws it. */
  onClose(listener: () => unknown): () => void {
    this.#closeListeners.add(listener);
    return () => this.#closeListeners.delete(listener);
  }

  checkWritable(): void {
    if (this.readOnly)
      throw new DatastoreError(
        "READ_ONLY",
        "The database was opened with readOnly, so it cannot be written.",
      );
  }

  /** Waits for the operations in flight. An iteration that was left unfinished loses its snapshot. */
  close(): Promise<void> {
    return (this.#closed ??= this.lifetime.end().then(async () => {
      for (const snapshot of this.#snapshots) snapshot.release();
      await Promise.all(Array.from(this.#closeListeners, (listener) => listener()));
      this.#cache?.close();
      return this.connection.close();
    }));
  }

  protected lookUp(
    rows: readonly ByteString[],
    lifetimeOf: (i: number) => CacheLifetime,
  ): Promise<(Uint8Array | undefined)[]> {
    return this.#cache ? this.#cache.get(rows, lifetimeOf) : this.connection.get(rows);
  }
}

function isRefusalByCatalog(error: unknown): boolean {
  return error instanceof PropertyFault || hasCode(error, "REFERENCED") || hasCode(error, "INVALID_VALUE");
}

/** What a failed check was about, as a name to queue under. */
export function nameOf(check: Check): ByteString {
  return isKeyCheck(check) ? check.key : check.range.start;
}

/** Several processes may find the same store empty. One creates the catalog, and the others read it. */
async function loadCatalog(connection: Connection, readOnly: boolean): Promise<Catalog> {
  let [value] = await connection.get([CATALOG_ROW]);
  if (!value && !readOnly) {
    const fresh = Catalog.fresh();
    const isEmpty = rangeCheck({ start: "", end: LAST + LAST }, []);
    if (!(await connection.commit({ checks: [isEmpty], writes: [fresh.write] }))) return fresh;
    [value] = await connection.get([CATALOG_ROW]);
  }
  if (value) return Catalog.decode(value);
  if ((await connection.get([COPYING_ROW]))[0]) {
    const message =
      "The store holds an unfinished copy. Wait for it, or if it was interrupted, erase it and copy again.";
    throw new DatastoreError("UNSUPPORTED_FORMAT", message);
  }
  throw readOnly
    ? new DatastoreError("NOT_FOUND", "The store holds no ancestore database.")
    : new DatastoreError(
        "UNSUPPORTED_FORMAT",
        "The store holds data, but not an ancestore database. Nothing was changed.",
      );
}
