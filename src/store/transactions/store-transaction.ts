import { LAST, type ByteString } from "../../codec/byte-string.js";
import type { StoredEntity } from "../../codec/record.js";
import { TABLE } from "../../codec/row-keys.js";
import { keyCheckHolds } from "../../engine/checks.js";
import type { Check, Reader, Snapshot } from "../../engine/engine.js";
import { SortedMap } from "../../engine/memory/sorted-map.js";
import { overlay, withWrites, type Layer } from "../../engine/overlay.js";
import { DatastoreError } from "../../errors.js";
import { Queues } from "../../queues.js";
import type { Catalog } from "../catalog/catalog.js";
import type { Mutation } from "../commits/mutation.js";
import { WriteBatch } from "../commits/write-batch.js";
import { checkEntityCount, checkWriteSize, sizeOf } from "../commits/write-limits.js";
import { EntityStore } from "../entity-store.js";
import { Lifetime, RevocableSnapshot } from "../lifetime.js";
import { borrowed } from "../snapshots/borrowed.js";
import type { Guard, Store } from "../store.js";
import { Priority } from "./priority.js";
import { ReadSet } from "./read-set.js";

/**
 * One attempt at a transaction. It reads a snapshot with its own writes laid over it, index rows and all, so gets and
 * queries need not know. Its commit checks that everything it read is unchanged, which makes it serializable.
 */
export class StoreTransaction extends EntityStore {
  readonly lifetime = new Lifetime("The transaction has finished. Use tx only inside its callback.");
  readonly #snapshot: Snapshot;
  readonly #reads: ReadSet;
  readonly #guards = new Set<Guard>();
  readonly #writers = new Queues();
  #pending: Layer = SortedMap.empty();
  #catalog: Promise<Catalog> | undefined;
  readonly #sizes = { entities: 0, bytes: 0 };

  private constructor(
    private readonly store: Store,
    snapshot: Snapshot,
    readonly readOnly: boolean,
  ) {
    super();
    this.#snapshot = new RevocableSnapshot(snapshot, new Set(), this.lifetime);
    this.#reads = new ReadSet(this.#snapshot);
  }

  /** The caller must end it with `commit` or `abandon`. */
  static async begin(store: Store, readOnly: boolean): Promise<StoreTransaction> {
    return new StoreTransaction(store, await store.snapshot({ serializable: true }), readOnly);
  }

  get catalog(): Catalog {
    return this.store.catalog;
  }

  now(): number {
    return this.store.now();
  }

  catalogIn(): Promise<Catalog> {
    return (this.#catalog ??= this.store.catalogIn(this.#base));
  }

  async snapshot(): Promise<Snapshot> {
    return borrowed(this.#reader(), overlay(this.#snapshot, this.#pending));
  }

  /** From now on it commits only if the guard holds, even with nothing to write. */
  guardWith(guard: Guard): void {
    if (guard.isKnownToFail()) throw guard.error();
    this.#guards.add(guard);
  }

  async write(mutations: readonly Mutation[]): Promise<(StoredEntity | undefined)[]> {
    this.store.checkWritable();
    if (this.readOnly)
      throw new DatastoreError("READ_ONLY", "The transaction is read-only, so it cannot write.");
    return this.#writers.run("", async () => {
      const reader = this.#reader();
      const basis = { catalog: await this.catalogIn(), reader, related: reader, now: this.now() };
      const { writes, results } = await new WriteBatch(mutations, this.store.ids).plan(basis);
      let { entities, bytes } = this.#sizes;
      for (const { key } of writes) {
        const earlier = this.#pending.get(key);
        if (earlier !== undefined) bytes -= key.length + (earlier?.length ?? 0);
        else if (key.startsWith(TABLE.entities)) entities++;
      }
      checkEntityCount(entities);
      checkWriteSize((bytes += sizeOf(writes)));
      Object.assign(this.#sizes, { entities, bytes });
      this.#pending = withWrites(this.#pending, writes);
      return results;
    });
  }

  /**
   * Waits for the operations in flight, and commits. Resolves with the check that failed if there was a conflict.
   * @param priority The priority that this attempt holds, if it does. A commit gives it up.
   */
  async commit(priority?: Priority): Promise<Check | undefined> {
    await this.lifetime.end();
    this.#snapshot.release();
    const rows = this.#pending.scan({ start: "", end: LAST }, { limit: Infinity });
    const guards = [...this.#guards];
    for (const guard of guards) {
      const { check } = guard;
      const isLost =
        rows.length === 0 && !keyCheckHolds(check, (await this.store.connection.get([check.key]))[0]);
      if (isLost || guard.isKnownToFail()) throw guard.error();
    }
    // With nothing to write, the transaction took place at the moment of its snapshot.
    if (rows.length === 0) return undefined;
    const writes = rows.map(({ key, value }) => ({ key, value: value ?? undefined }));
    return this.store.commit(
      Priority.respect({ checks: this.#reads.checks, writes }, priority),
      await this.catalogIn(),
      guards,
    );
  }

  get hasWrites(): boolean {
    return this.#sizes.entities > 0;
  }

  /** Frees the snapshot at once. Harmless after `commit`. */
  abandon(): void {
    void this.lifetime.end();
    this.#snapshot.release();
  }

  protected lookUp(rows: readonly ByteString[]): Promise<(Uint8Array | undefined)[]> {
    return this.#reader().get(rows);
  }

  /** A read-only transaction is never checked, so it need not remember its reads. */
  get #base(): Reader {
    return this.readOnly ? this.#snapshot : this.#reads;
  }

  #reader(): Reader {
    return overlay(this.#base, this.#pending);
  }
}
