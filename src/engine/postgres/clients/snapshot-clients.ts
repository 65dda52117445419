/** Finds connections for snapshots, which hold one for as long as a loop or a transaction lasts. */
import { setTimeout as sleep } from "node:timers/promises";
import type { Pool } from "pg";
import { DatastoreError } from "../../../errors.js";
import type { ClientPool } from "./client-pool.js";
import type { HeldClient } from "./held-client.js";
import { Semaphore } from "./semaphore.js";

/** How long a snapshot waits for the pool before it suspects a deadlock, in milliseconds. */
const PATIENCE = 250;

/** By pool, since several databases may use one. */
const allowances = new WeakMap<Pool, Semaphore>();

/**
 * Snapshots may hold all of the pool but one connection, so that gets and commits always get through. The holders may
 * be waiting on those who ask, as when a transaction's callback runs a query outside it. So one that has waited a while
 * also tries for an extra connection beside the pool, and takes whichever comes first.
 */
export class SnapshotClients {
  readonly #allowance: Semaphore;
  readonly #extras: Semaphore;
  #releases = 0;

  constructor(
    private readonly clients: ClientPool,
    private readonly extraConnections: number,
  ) {
    if (!allowances.has(clients.pool)) allowances.set(clients.pool, new Semaphore(clients.size - 1));
    this.#allowance = allowances.get(clients.pool)!;
    this.#extras = new Semaphore(extraConnections);
  }

  async hold(): Promise<HeldClient> {
    if (this.#allowance.tryAcquire()) return this.#fromPool();
    const race = new AbortController();
    const { signal } = race;
    const pooled = this.#allowance.acquire(signal).then(() => "pool" as const);
    let refusal: Error | undefined;
    const extra = this.#extra(signal).catch((error: unknown) => {
      if (this.clients.size === 1) throw error;
      // The server may be full, and the pool can still come free.
      refusal = error as Error;
      return pooled;
    });
    const stuck = this.#untilStuck(signal).then(() => {
      throw refusal ?? this.#exhausted();
    });
    let winner: HeldClient | "pool" | undefined;
    try {
      winner = await Promise.race([pooled, extra, stuck]);
    } finally {
      race.abort();
      // Both may have come at the same moment.
      void Promise.allSettled([pooled, extra]).then(async ([place, client]) => {
        if (place.status === "fulfilled" && winner !== "pool") this.#allowance.release();
        if (client.status === "fulfilled" && client.value !== winner && client.value !== "pool")
          await client.value.release();
      });
    }
    return winner === "pool" ? this.#fromPool() : winner;
  }

  #fromPool(): Promise<HeldClient> {
    return this.#under(this.#allowance, (release) => this.clients.hold(release));
  }

  async #extra(signal: AbortSignal): Promise<HeldClient> {
    if (this.clients.size > 1) await sleep(PATIENCE, undefined, { signal });
    // Behind a pooler that is nearly full, the last place must go to the connection that is kept for gets and commits.
    await this.clients.read((client) => client.query({ text: "SELECT 1" }));
    await this.#extras.acquire(signal);
    return this.#under(this.#extras, (release) => this.clients.holdExtra(signal, release));
  }

  /** Gives an acquired place back with the connection, or at once if there is none to be had. */
  async #under(places: Semaphore, hold: (release: () => void) => Promise<HeldClient>): Promise<HeldClient> {
    try {
      return await hold(() => (this.#releases++, places.release()));
    } catch (error) {
      places.release();
      throw error;
    }
  }

  /** Resolves once no snapshot has ended for a whole timeout. */
  async #untilStuck(signal: AbortSignal): Promise<void> {
    for (let seen; seen !== this.#releases; await sleep(this.clients.timeout, undefined, { signal }))
      seen = this.#releases;
  }

  #exhausted(): DatastoreError {
    const { size, timeout } = this.clients;
    return new DatastoreError(
      "LIMIT_EXCEEDED",
      `No connection to PostgreSQL came free for ${timeout} ms. Open transactions and loops may hold ${size - 1} of the pool and ${this.extraConnections} beside it, and they may be waiting for this call. End them sooner, or raise poolSize, extraConnections or a pooler's own limit.`,
    );
  }
}
