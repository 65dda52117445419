import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { toByteString, type ByteString } from "../codec/byte-string.js";
import { LEASE_COUNTER_ROW, LEASE_PREFIX } from "../codec/row-keys.js";
import type { KeyCheck, Write } from "../engine/engine.js";
import { decodeSequence, encodeSequence } from "../engine/log-rows.js";
import type { Store } from "./store.js";

export interface LeaseTerms {
  /** No name is a prefix of another. */
  readonly name: ByteString;
  /** In milliseconds. */
  readonly ttl: number;
  /**
   * For work that must finish, however it stalls. No clock can end such a lease, and its `ttl` doubles with each
   * takeover, so that holders which stall do not rob each other for ever.
   */
  readonly patient?: boolean;
}

/** The lease's row, as JSON. A renewal leaves it alone, so it conflicts with no commit that the lease guards. */
interface Holding {
  readonly holder: string;
  readonly ttl: number;
}

/** The row that the holder keeps changing, as JSON. */
interface Pulse {
  /** By the holder's clock. */
  readonly until: number;
  readonly beat: number;
}

/** What a handle has last seen of a lease, and since when by its own stopwatch. */
interface Sighting {
  readonly state: string;
  readonly since: number;
}

const LONGEST_POLL = 50;
const RENEWALS_PER_TTL = 5;
const LONGEST_TIMER = 2 ** 31 - 1;
const MAX_SIGHTINGS = 10_000;

const sightings = new WeakMap<Store, Map<ByteString, Sighting>>();

/**
 * A named right that one holder has at a time. Another takes over when the pulse's deadline has passed, or when it has
 * seen no pulse for the whole `ttl`, whatever the clocks say. The holder may only have been stalled, or a clock wrong.
 * That is why a commit that relies on the lease must carry `check`.
 */
export class Lease {
  readonly #lost = new AbortController();
  readonly #released = new AbortController();
  readonly #renewing: Promise<void>;
  #lapse: NodeJS.Timeout | undefined;
  #releasing: Promise<void> | undefined;

  private constructor(
    private readonly store: Store,
    private readonly terms: LeaseTerms,
    /** Holds while the lease is this holder's. */
    readonly check: KeyCheck,
    /** Above that of every lease before it in the database. */
    readonly token: number,
    /** When the last renewal that succeeded began, by the stopwatch. */
    private renewedAt: number,
  ) {
    this.#renewing = this.#renew();
  }

  /** Waits for the lease. Those who wait in one process take turns, so only one of them polls. */
  static async take(store: Store, terms: LeaseTerms, signal?: AbortSignal): Promise<Lease> {
    const leave = await store.leaseLine.join(terms.name, signal);
    try {
      for (let pause = 1; ; pause = Math.min(pause * 2, LONGEST_POLL)) {
        signal?.throwIfAborted();
        const lease = await Lease.tryTake(store, terms);
        if (lease) return lease;
        await sleep(pause * (0.5 + Math.random() / 2));
      }
    } finally {
      leave();
    }
  }

  /** Nothing, if it has a living holder. */
  static tryTake(store: Store, terms: LeaseTerms): Promise<Lease | undefined> {
    const key = LEASE_PREFIX + terms.name;
    const rows = [key, pulseRow(key), LEASE_COUNTER_ROW];
    const attempt = async (): Promise<Lease | undefined> => {
      for (;;) {
        const started = performance.now();
        const values = await store.connection.get(rows);
        const [held, pulse] = values.slice(0, 2).map((value) => value && toByteString(value));
        const former = held === undefined ? undefined : (JSON.parse(held) as Holding);
        const isOverdue =
          !terms.patient && pulse !== undefined && (JSON.parse(pulse) as Pulse).until <= store.now();
        if (former && !isOverdue && unchangedFor(store, key, `${held} ${pulse}`) < former.ttl)
          return undefined;

        const ttl = former && terms.patient ? former.ttl * 2 : terms.ttl;
        const value = Buffer.from(JSON.stringify({ holder: randomUUID(), ttl } satisfies Holding));
        const token = decodeSequence(values[2]) + 1;
        const failed = await store.commitRows({
          checks: rows.map((row, i) => ({ key: row, prefix: values[i] })),
          writes: [
            { key, value },
            pulseWrite(key, { until: store.now() + ttl, beat: 0 }),
            { key: LEASE_COUNTER_ROW, value: encodeSequence(token) },
          ],
        });
        if (!failed) return new Lease(store, { ...terms, ttl }, { key, prefix: value }, token, started);
      }
    };
    // All leases share the counter, so those of one process would only make each other start again.
    return store.lifetime.during(() => store.leaseLine.run(LEASE_COUNTER_ROW, attempt));
  }

  /** Aborts when another has taken over, or may have. */
  get lost(): AbortSignal {
    return this.#lost.signal;
  }

  /** As far as this process can tell. Only `check` is sure. */
  get isHeld(): boolean {
    // After a stall, the timer that would have noticed has yet to run.
    if (!this.#releasing && !this.terms.patient && performance.now() - this.renewedAt >= this.terms.ttl)
      this.lose();
    return !this.#releasing && !this.lost.aborted;
  }

  /** Stops renewing, and tells the holder. */
  lose(): void {
    clearTimeout(this.#lapse);
    if (!this.#releasing) this.#lost.abort();
  }

  /** If this fails, the lease lapses by itself. */
  release(): Promise<void> {
    const erase = async (): Promise<void> => {
      this.#released.abort();
      await this.#renewing;
      clearTimeout(this.#lapse);
      const writes = [this.check.key, pulseRow(this.check.key)].map((key) => ({ key, value: undefined }));
      await this.store.commitRows({ checks: [this.check], writes }).catch(() => {});
    };
    return (this.#releasing ??= erase());
  }

  async #renew(): Promise<void> {
    const { store, check, terms } = this;
    const interval = Math.min(terms.ttl / RENEWALS_PER_TTL, LONGEST_TIMER);
    const waiting = { signal: this.#released.signal, ref: false };
    for (let beat = 1; ; beat++) {
      clearTimeout(this.#lapse);
      const left = this.renewedAt + terms.ttl - performance.now();
      if (!terms.patient && left < LONGEST_TIMER)
        this.#lapse = setTimeout(() => this.lose(), Math.max(0, left)).unref();
      await sleep(interval, undefined, waiting).catch(() => {});
      if (!this.isHeld) return;
      const started = performance.now();
      try {
        const writes = [pulseWrite(check.key, { until: store.now() + terms.ttl, beat })];
        if (await store.commitRows({ checks: [check], writes })) return this.lose();
        this.renewedAt = started;
      } catch {
        // The engine may be back in time for the next renewal.
      }
    }
  }
}

/** For how many milliseconds this handle has known a lease to be in this state. */
function unchangedFor(store: Store, key: ByteString, state: string): number {
  let seen = sightings.get(store);
  if (!seen || seen.size > MAX_SIGHTINGS) sightings.set(store, (seen = new Map<ByteString, Sighting>()));
  if (seen.get(key)?.state !== state) seen.set(key, { state, since: performance.now() });
  return performance.now() - seen.get(key)!.since;
}

function pulseRow(key: ByteString): ByteString {
  return `${key}pulse`;
}

function pulseWrite(key: ByteString, pulse: Pulse): Write {
  return { key: pulseRow(key), value: Buffer.from(JSON.stringify(pulse)) };
}
