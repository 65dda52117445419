/** Lends the connections of a `pg.Pool`, such that no call hangs and none stays on a server that has lost its place. */
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import type { Client, Pool, PoolClient } from "pg";
import { messageOf } from "../../../errors.js";
import {
  isDisconnection,
  isFull,
  isNotPrimary,
  lostStatements,
  onStandby,
  ServerMoved,
  silence,
  timedOut,
} from "../failures.js";
import type { Statement } from "../statements.js";
import { HeldClient, type Lender } from "./held-client.js";
import { clientBeside, connectLikePool, sever, severHandshakes, trafficOf } from "./pg-clients.js";
import { Primary, type Era } from "./primary.js";
import { Semaphore } from "./semaphore.js";
import { Watchdog } from "./watchdog.js";

/** What the pool says when its `connectionTimeoutMillis` runs out, which a busy event loop is enough to cause. */
const POOL_TIMEOUT = /^timeout exceeded when trying to connect|due to connection timeout/;

/** In milliseconds. */
const RETRY_PAUSE = 20;

/** The pool times the wait in its own queue, so callers wait here instead. Several databases may use one pool. */
const queues = new WeakMap<Pool, Semaphore>();

export class ClientPool implements Lender {
  prepares = true;
  readonly size: number;
  readonly primary: Primary;
  readonly #queue: Semaphore;
  readonly #watchdog: Watchdog;

  /** @param timeout In milliseconds. */
  constructor(
    readonly pool: Pool,
    readonly timeout: number,
  ) {
    this.size = pool.options.max ?? 10;
    this.primary = new Primary(pool);
    this.#watchdog = new Watchdog(timeout);
    if (!queues.has(pool)) queues.set(pool, new Semaphore(this.size));
    this.#queue = queues.get(pool)!;
  }

  /**
   * Runs work that is safe to repeat, again on another connection if its own turns out to be bad.
   * The work must release the client, unless it throws.
   *
   * @param rollback Ends the transaction that the work may have left open when it threw.
   */
  async attempt<T>(
    work: (client: HeldClient) => Promise<T>,
    rollback?: Statement,
    hold = () => this.hold(),
  ): Promise<T> {
    for (let retries = this.size + 1; ; retries--) {
      const client = await hold();
      try {
        return await work(client);
      } catch (error) {
        await client.release(rollback);
        const isCurable = isDisconnection(error)
          ? !timedOut(error)
          : isNotPrimary(error) || lostStatements(error);
        if (!isCurable || retries <= 0) throw error;
      }
    }
  }

  /** The same for work that opens no transaction, and leaves the releasing to this. */
  read<T>(work: (client: HeldClient) => Promise<T>): Promise<T> {
    return this.attempt(async (client) => {
      const result = await work(client);
      void client.release();
      return result;
    });
  }

  /** @param onRelease Is called once the connection has gone back. */
  async hold(onRelease?: () => void): Promise<HeldClient> {
    await this.#queue.acquire();
    const pgClient = await this.#connect().catch((error: unknown) => {
      this.#queue.release();
      throw error;
    });
    return new HeldClient(pgClient, this, (broken) => {
      pgClient.release(broken);
      this.#queue.release();
      onRelease?.();
    });
  }

  /** A connection that does not count against the pool's size, and is closed when it is released. */
  async holdExtra(signal: AbortSignal, onRelease: () => void): Promise<HeldClient> {
    const pgClient = clientBeside(this.pool);
    const giveUp = (): void => sever(pgClient);
    signal.addEventListener("abort", giveUp);
    try {
      // A pooler accepts a connection before it has one to the server, and only a statement tells when it does.
      const ready = connectLikePool(this.pool, pgClient).then(() => pgClient.query("SELECT 1"));
      await Promise.race([this.watch(ready, pgClient), once(signal, "abort")]);
      signal.throwIfAborted();
    } catch (error) {
      giveUp();
      throw error;
    } finally {
      signal.removeEventListener("abort", giveUp);
    }
    return new HeldClient(pgClient, this, () => (void pgClient.end().catch(() => {}), onRelease()));
  }

  watch<T>(answer: Promise<T>, pgClient: Client): Promise<T> {
    return this.#watchdog.watch(answer, {
      traffic: () => trafficOf(pgClient),
      onStall: () =>
        this.primary.hasMovedSince(this.primary.eraOf(pgClient)) ? new ServerMoved() : undefined,
    });
  }

  checkServer(pgClient: Client, isStandby: boolean, identity?: string): void {
    if (isStandby && this.primary.isKnown) throw onStandby();
    if (!isStandby && identity !== undefined) this.primary.reached(pgClient, identity);
  }

  onFailure(pgClient: Client, error: unknown): void {
    if (lostStatements(error)) this.prepares = false;
    if (isDisconnection(error) || isNotPrimary(error)) this.#distrust(this.primary.eraOf(pgClient), error);
  }

  /** Those who wait for a connection to a silent server would each take the whole timeout in turn. */
  #distrust(era: Era, error: unknown): void {
    this.primary.distrust(era);
    if (timedOut(error)) this.#queue.failWaiters(error as Error);
  }

  async #connect(): Promise<PoolClient> {
    const { pool, primary } = this;
    for (const started = performance.now(); ;) {
      const { era } = primary;
      const connecting = pool.connect();
      try {
        const pgClient = await this.#watchdog.watch(connecting, {
          traffic: () => 0,
          onStall: () => (primary.hasMovedSince(era) ? new ServerMoved() : undefined),
        });
        if (primary.eraOf(pgClient) === primary.era) return pgClient;
        sever(pgClient);
        pgClient.release(true);
      } catch (error) {
        connecting.then(
          (late) => late.release(),
          () => {},
        );
        if (error instanceof ServerMoved || timedOut(error)) severHandshakes(pool);
        if (era.identity !== primary.era.identity) continue;
        const isPoolsOwn = POOL_TIMEOUT.test(messageOf(error));
        // A server that is full may still be reached through a connection that comes back to the pool.
        const mayPass = isPoolsOwn || (isFull(error) && pool.totalCount > 0);
        if (!mayPass || performance.now() - started >= this.timeout) {
          const cause = isPoolsOwn ? silence(this.timeout) : error;
          if (timedOut(cause)) this.#distrust(era, cause);
          throw cause;
        }
        await sleep(RETRY_PAUSE);
      }
    }
  }
}
