import { DatastoreError, messageOf } from "../errors.js";
import type { CacheSettings, CacheStore } from "./cache-options.js";
import { RedisRun } from "./redis-run.js";

/** How many calls to have in flight at once. A Redis client sends them as one pipeline. */
const CALLS_AT_ONCE = 256;

/** After a timeout, reads leave the cache alone for this many milliseconds. */
const REST = 1000;

interface Emitter {
  on?(event: "error", listener: (error: unknown) => void): unknown;
  off?(event: "error", listener: (error: unknown) => void): unknown;
}

export interface Entry {
  readonly key: string;
  readonly value: string;
  readonly ttl: number;
}

const FAILED = Symbol("failed");

/** A Keyv whose calls never throw, never hang, and never claim a success that they did not have. */
export class GuardedStore {
  errors = 0;
  /** The last failure, to explain a refused write. */
  lastError: DatastoreError | undefined;
  readonly #run: RedisRun;
  #restUntil = 0;
  #lastEmitted: unknown;
  #adapterErrors = 0;
  readonly #listeners: [Emitter | undefined, (error: unknown) => void][];

  constructor(
    private readonly store: CacheStore,
    private readonly settings: CacheSettings,
  ) {
    // Keyv turns a throw into `false` and an event. Its Redis adapter goes further: it emits, and reports success.
    this.#listeners = [
      [store as Emitter, (error) => (this.#lastEmitted = error)],
      [(store as { store?: Emitter }).store, () => this.#adapterErrors++],
    ];
    for (const [emitter, listener] of this.#listeners) emitter?.on?.("error", listener);
    this.#run = new RedisRun((store as { store?: object }).store);
  }

  /** The run of the server that is answering, if that is known. */
  get run(): string | undefined {
    return this.#run.id;
  }

  async learnRun(): Promise<void> {
    await this.#callAll("INFO", [this.#run], (run) => run.learn());
  }

  get isResting(): boolean {
    return this.#restUntil > 0 && performance.now() < this.#restUntil;
  }

  /** `undefined` for a miss, and for a failure. */
  async getAll(keys: readonly string[]): Promise<unknown[]> {
    const values = await this.#callAll("get", keys, (key) => this.store.get(key));
    return values.map((value) => (value === FAILED ? undefined : value));
  }

  /** Whether each is known to have been stored. */
  async setAll(entries: readonly Entry[]): Promise<boolean[]> {
    const results = await this.#callAll("set", entries, async ({ key, value, ttl }) => {
      if ((await this.store.set(key, value, ttl)) === false) throw this.#emitted();
    });
    return results.map((result) => result !== FAILED);
  }

  /** Whether each is known to have been removed. Keyv does not tell a failure from an entry that was absent. */
  async deleteAll(keys: readonly string[]): Promise<boolean[]> {
    return (await this.#callAll("delete", keys, (key) => this.store.delete(key))).map(
      (result) => result === true,
    );
  }

  report(message: string, cause?: unknown): void {
    this.errors++;
    this.lastError = new DatastoreError("CACHE_UNAVAILABLE", message, { cause });
    try {
      this.settings.onError?.(this.lastError);
    } catch {
      // A fault in the callback must not fail a read, or leave a write half told.
    }
  }

  close(): void {
    this.#run.close();
    for (const [emitter, listener] of this.#listeners) emitter?.off?.("error", listener);
  }

  /** One failure is reported for each round of calls. A timeout fails the rounds after it too. */
  async #callAll<T>(
    action: string,
    items: readonly T[],
    call: (item: T) => Promise<unknown>,
  ): Promise<unknown[]> {
    const results = new Array<unknown>(items.length).fill(FAILED);
    for (let start = 0; start < items.length; start += CALLS_AT_ONCE) {
      const causes: unknown[] = [];
      const calls = items.slice(start, start + CALLS_AT_ONCE).map(async (item, i) => {
        const errorsBefore = this.#adapterErrors;
        try {
          const result = await call(item);
          if (this.#adapterErrors !== errorsBefore) throw this.#emitted();
          results[start + i] = result;
        } catch (error) {
          causes.push(error);
        }
      });
      if (!(await settlesWithin(this.settings.timeout, Promise.all(calls)))) {
        this.#restUntil = performance.now() + REST;
        this.report(`The cache did not answer a ${action} within ${this.settings.timeout} ms.`);
        break;
      }
      if (causes.length > 0) this.report(`The cache failed a ${action}: ${messageOf(causes[0])}`, causes[0]);
    }
    return [...results];
  }

  #emitted(): Error {
    const cause = this.#lastEmitted;
    return cause instanceof Error ? cause : new Error(messageOf(cause ?? "it gave no reason"), { cause });
  }
}

function settlesWithin(timeout: number, work: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve) => {
    // After a stall of this process, an answer that has already arrived gets its turn first.
    const timer = setTimeout(() => setImmediate(resolve, false), timeout);
    void work.then(() => (clearTimeout(timer), resolve(true)));
  });
}
