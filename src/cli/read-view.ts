import type { ByteString } from "../codec/byte-string.js";
import { Scope } from "../datastore/scope.js";
import { Attempt } from "../datastore/transactions/attempt.js";
import type { Reader, Snapshot } from "../engine/engine.js";
import { DatastoreError } from "../errors.js";
import type { Catalog } from "../store/catalog/catalog.js";
import { EntityStore } from "../store/entity-store.js";
import type { Lifetime } from "../store/lifetime.js";
import type { Store } from "../store/store.js";

/** Runs `work` on one snapshot, however many queries it makes. Once the signal aborts, its next read throws. */
export function withReadView<T>(
  scope: Scope,
  signal: AbortSignal | undefined,
  work: (view: Scope) => Promise<T>,
): Promise<T> {
  const { database, namespace } = scope;
  return database.store.withSnapshot((snapshot) => {
    const entityStore = new SnapshotStore(database.store, snapshot, signal);
    return work(new Scope(database, namespace, new Attempt(entityStore)));
  });
}

class SnapshotStore extends EntityStore {
  readonly lifetime: Lifetime;
  readonly #now: number;
  readonly #snapshot: Snapshot;

  constructor(
    private readonly store: Store,
    reader: Reader,
    signal: AbortSignal | undefined,
  ) {
    super();
    this.lifetime = store.lifetime;
    this.#now = store.now();
    this.#snapshot = {
      get: async (keys) => (signal?.throwIfAborted(), reader.get(keys)),
      scan: async (range, options) => (signal?.throwIfAborted(), reader.scan(range, options)),
      release() {},
    };
  }

  get catalog(): Catalog {
    return this.store.catalog;
  }

  now(): number {
    return this.#now;
  }

  async write(): Promise<never> {
    throw new DatastoreError("READ_ONLY", "A query cannot write.");
  }

  async snapshot(): Promise<Snapshot> {
    return this.#snapshot;
  }

  catalogIn(reader: Pick<Reader, "get">): Promise<Catalog> {
    return this.store.catalogIn(reader);
  }

  protected lookUp(rows: readonly ByteString[]): Promise<(Uint8Array | undefined)[]> {
    return this.#snapshot.get(rows);
  }
}
