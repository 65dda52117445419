import { idCounterRow } from "../codec/row-keys.js";
import type { Connection } from "../engine/engine.js";
import { decodeSequence, encodeSequence } from "../engine/log-rows.js";
import { DatastoreError } from "../errors.js";
import { Queues } from "../queues.js";

/** The ids that {@link Handle.allocateIds} reserved. Both ends are included. It is empty if `first` is above `last`. */
export interface IdRange {
  readonly first: number;
  readonly last: number;
}

interface Block {
  next: number;
  readonly last: number;
  readonly size: number;
}

const MAX_LEASE = 8192;

/**
 * Each kind has one counter, for all parents and namespaces: the last id handed out. It is durable before an id is
 * used, so no id repeats across crashes or processes. Automatic ids come from leased blocks that double in size,
 * which keeps the counter cool under load and the gaps small without it.
 */
export class IdAllocator {
  readonly #leases = new Map<string, Block>();
  readonly #queues = new Queues();

  constructor(private readonly connection: Pick<Connection, "get" | "commit">) {}

  /** The first of `count` consecutive automatic ids. */
  async take(kind: string, count: number): Promise<number> {
    return (
      this.#fromLease(kind, count) ??
      this.#queues.run(kind, async () => {
        const leased = this.#fromLease(kind, count);
        if (leased !== undefined) return leased;
        const old = this.#leases.get(kind);
        const size = Math.max(count, Math.min(MAX_LEASE, (old?.size ?? 0) * 2));
        const { first, last } = await this.#advance(kind, (used) => used + size);
        // What is left of the old block still counts if the new one continues it.
        const start = old && old === this.#leases.get(kind) && old.last + 1 === first ? old.next : first;
        this.#leases.set(kind, { next: start + count, last, size });
        return start;
      })
    );
  }

  reserve(kind: string, size: number): Promise<IdRange> {
    return this.#queues.run(kind, () => this.#advance(kind, (used) => used + size));
  }

  /** Returns the ids up to `max` that had not been handed out. */
  reserveUpTo(kind: string, max: number): Promise<IdRange> {
    return this.#queues.run(kind, () => {
      const lease = this.#leases.get(kind);
      if (lease) lease.next = Math.max(lease.next, Math.min(max, lease.last) + 1);
      return this.#advance(kind, (used) => Math.max(used, max));
    });
  }

  /** For when the counters have been erased. */
  forgetLeases(): void {
    this.#leases.clear();
  }

  #fromLease(kind: string, count: number): number | undefined {
    const lease = this.#leases.get(kind);
    return lease && lease.next + count - 1 <= lease.last ? (lease.next += count) - count : undefined;
  }

  async #advance(kind: string, lastAfter: (used: number) => number): Promise<IdRange> {
    const key = idCounterRow(kind);
    for (;;) {
      const [stored] = await this.connection.get([key]);
      const used = decodeSequence(stored);
      const last = lastAfter(used);
      if (!Number.isSafeInteger(last)) {
        throw new DatastoreError("LIMIT_EXCEEDED", `${kind} has too few ids left. They end at 2^53 - 1.`);
      }
      const commit = { checks: [{ key, prefix: stored }], writes: [{ key, value: encodeSequence(last) }] };
      if (last === used || !(await this.connection.commit(commit))) return { first: used + 1, last };
    }
  }
}
