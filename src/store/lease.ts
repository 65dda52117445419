import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { toByteString, type ByteString } from "../codec/byte-string.js";
import { encodeText } from "../codec/ordered-text.js";
import { LEASE_PREFIX } from "../codec/row-keys.js";
import type { KeyCheck } from "../engine/engine.js";
import type { Store } from "./store.js";

/** In milliseconds. */
const POLL = 50;
const RENEWALS_PER_TTL = 5;

interface Terms {
  readonly token: string;
  readonly ttl: number;
}

/**
 * A named right that one process has at a time. Its holder keeps changing a pulse row, and a waiter that has seen no
 * change for the whole `ttl` takes over, so no two clocks are ever compared. The holder may only have been stalled.
 * That is why a commit that relies on the lease must carry `check`.
 */
export class Lease {
  readonly #ended = new AbortController();
  readonly #renewing: Promise<void>;

  private constructor(
    private readonly store: Store,
    /** Holds while the lease is this holder's. A renewal does not touch its row. */
    readonly check: KeyCheck,
    ttl: number,
  ) {
    this.#renewing = this.#renew(ttl / RENEWALS_PER_TTL);
  }

  /** @param ttl In milliseconds. It doubles with each takeover, so that holders which stall do not rob each other for ever. */
  static async take(store: Store, name: string, ttl: number): Promise<Lease> {
    const key = LEASE_PREFIX + encodeText(name);
    for (let seen, since = 0; ; await sleep(POLL)) {
      const [held, pulse] = await store.connection.get([key, pulseRow(key)]);
      const state = [held, pulse].map((value) => value && toByteString(value)).join();
      if (state !== seen) [seen, since] = [state, performance.now()];
      const terms = held && (JSON.parse(toByteString(held)) as Terms);
      if (terms && performance.now() - since < terms.ttl) continue;
      const own: Terms = { token: randomUUID(), ttl: terms ? terms.ttl * 2 : ttl };
      const value = Buffer.from(JSON.stringify(own));
      const checks = [
        { key, prefix: held },
        { key: pulseRow(key), prefix: pulse },
      ];
      if (!(await store.commitRows({ checks, writes: [{ key, value }] })))
        return new Lease(store, { key, prefix: value }, own.ttl);
    }
  }

  /** If this fails, the lease lapses by itself. */
  async release(): Promise<void> {
    this.#ended.abort();
    await this.#renewing;
    const writes = [this.check.key, pulseRow(this.check.key)].map((key) => ({ key, value: undefined }));
    await this.store.commitRows({ checks: [this.check], writes }).catch(() => {});
  }

  async #renew(interval: number): Promise<void> {
    const { signal } = this.#ended;
    while (await sleep(interval, true, { signal, ref: false }).catch(() => false)) {
      const writes = [{ key: pulseRow(this.check.key), value: Buffer.from(randomUUID()) }];
      // The engine may be back in time for the next renewal.
      if (await this.store.commitRows({ checks: [this.check], writes }).catch(() => undefined)) return;
    }
  }
}

function pulseRow(key: ByteString): ByteString {
  return `${key}pulse`;
}
