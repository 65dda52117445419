import type { Pool } from "pg";
import { CATALOG_ROW } from "../../codec/row-keys.js";
import type { Snapshot } from "../engine.js";
import { failure, isDisconnection } from "./failures.js";
import { HeldClient } from "./held-client.js";
import type { Statements } from "./statements.js";

/** How long a snapshot waits for the pool before it suspects a deadlock, in milliseconds. */
const PATIENCE = 250;

/** More would queue their reads behind each other for too long. */
const MAX_SHARERS = 64;

/**
 * The part of a pool that snapshots may hold: all but one connection, so that gets and commits always get through.
 * It is kept by pool, since several databases may use one.
 */
class Allowance {
  static readonly #byPool = new WeakMap<Pool, Allowance>();
  readonly #waiting = new Set<() => void>();
  #free: number;

  private constructor(private readonly size: number) {
    this.#free = size;
  }

  static of(pool: Pool): Allowance {
    if (!this.#byPool.has(pool)) this.#byPool.set(pool, new Allowance((pool.options.max ?? 10) - 1));
    return this.#byPool.get(pool)!;
  }

  /** Resolves with false if no connection came free in time. */
  async take(): Promise<boolean> {
    if (this.#free > 0) return (this.#free--, true);
    if (this.size === 0) return false;
    return new Promise((resolve) => {
      const grant = (): void => (clearTimeout(timer), resolve(true));
      const timer = setTimeout(() => (this.#waiting.delete(grant), resolve(false)), PATIENCE);
      this.#waiting.add(grant);
    });
  }

  give(): void {
    const [next] = this.#waiting;
    if (next && this.#waiting.delete(next)) next();
    else this.#free++;
  }
}

interface Group {
  members: number;
  readonly opened: Promise<Opened>;
}

interface Opened {
  readonly client: HeldClient;
  readonly pooled: boolean;
  readonly catalog: Uint8Array | undefined;
}

/**
 * A snapshot is a read-only transaction, which holds a connection. All who ask before it begins share it, so a burst
 * of queries takes few connections. If the holders may be waiting on those who ask, as when a transaction's callback
 * runs a query outside it, one more connection is opened beside the pool for as long as it is needed.
 */
export class Snapshots {
  readonly #allowance: Allowance;
  readonly #closing = new Set<Promise<void>>();
  #gathering: Group | undefined;

  constructor(
    private readonly pool: Pool,
    private readonly sql: Statements,
  ) {
    this.#allowance = Allowance.of(pool);
  }

  async open(): Promise<Snapshot> {
    const group = (this.#gathering ??= { members: 0, opened: this.#begin() });
    if (++group.members >= MAX_SHARERS) this.#gathering = undefined;
    const opened = await group.opened;
    const { client, catalog } = opened;
    const failed = (error: unknown): never => {
      throw failure("Could not read from PostgreSQL", error);
    };
    return {
      get: async (keys) =>
        keys.length === 1 && keys[0] === CATALOG_ROW ? [catalog] : client.get(this.sql, keys).catch(failed),
      scan: (range, options) => client.scan(this.sql, range, options).catch(failed),
      count: (range) => client.count(this.sql, range).catch(failed),
      release: () => void (--group.members === 0 && this.#end(opened)),
    };
  }

  /** Resolves when the released snapshots have given their connections back. */
  async settled(): Promise<void> {
    await Promise.all(this.#closing);
  }

  async #begin(): Promise<Opened> {
    const pooled = await this.#allowance.take();
    // An idle connection may have died unnoticed, and after a restart all of them have.
    for (let retries = this.pool.idleCount; ; retries--) {
      let client: HeldClient | undefined;
      try {
        client = await (pooled ? HeldClient.from(this.pool) : HeldClient.beside(this.pool)).finally(
          () => (this.#gathering = undefined),
        );
        const [row] = await client.query(this.sql.beginSnapshot);
        return { client, pooled, catalog: row?.[0] ?? undefined };
      } catch (error) {
        await client?.release(this.sql.rollback);
        if (client && retries > 0 && isDisconnection(error)) continue;
        if (pooled) this.#allowance.give();
        throw failure("Could not read from PostgreSQL", error);
      }
    }
  }

  #end({ client, pooled }: Opened): void {
    const closing = client.release(this.sql.rollback).then(() => {
      this.#closing.delete(closing);
      if (pooled) this.#allowance.give();
    });
    this.#closing.add(closing);
  }
}
