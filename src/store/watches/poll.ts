import type { Store } from "../store.js";
import { nextExpiry, overtakenByExpiry, type Reading } from "./expirations.js";
import { withFailingChecks } from "./failing-checks.js";

/** A reading, and the engine's token from before its snapshot. */
export interface Watched extends Reading {
  token: string | undefined;
}

/** How often to look for other processes' commits, in milliseconds. */
const INTERVAL = 50;

/** After looking, it rests so many times as long, so that any number of watches leave a writer most of its time. */
const REST = 12;
/** A look that took long may only have been waiting. */
const LONGEST_REST = 1000;

/** Tells all the watches of a handle when what they read has changed. It runs only while one is waiting. */
export class WatchPoll {
  readonly #waiting = new Map<Watched, () => void>();
  #timer: NodeJS.Timeout | undefined;
  /** By the stopwatch: when the timer is set for, and until when the poll rests. */
  #dueAt = Infinity;
  #restsUntil = 0;
  #isLooking = false;
  #isWoken = false;
  #isFailing = false;
  /** By the database's clock: no entity expires after the first of these and before the second. */
  #calm = { from: Infinity, until: Infinity };

  /** @param report Told of the first of each run of failures. The poll goes on. */
  constructor(
    private readonly store: Store,
    private readonly report: (error: unknown) => void,
  ) {
    store.onCommit(() => this.#waiting.size > 0 && this.#wake());
    store.onClose(() => [...this.#waiting.values()].forEach((release) => release()));
  }

  /** Resolves when a reading is out of date, the signal aborts or the store closes. */
  untilStale(watched: Watched, signal: AbortSignal): Promise<void> {
    return new Promise((resolve) => {
      if (signal.aborted || this.store.lifetime.ended) return resolve();
      const release = (): void => {
        signal.removeEventListener("abort", release);
        this.#waiting.delete(watched);
        if (this.#waiting.size === 0) this.#schedule(Infinity);
        resolve();
      };
      signal.addEventListener("abort", release);
      this.#waiting.set(watched, release);
      this.#calm.from = Infinity;
      this.#wake();
    });
  }

  #wake(): void {
    if (this.#isLooking) this.#isWoken = true;
    else if (this.#dueAt > this.#restsUntil) this.#schedule(this.#restsUntil);
  }

  #schedule(dueAt: number): void {
    clearTimeout(this.#timer);
    this.#dueAt = dueAt;
    if (dueAt < Infinity)
      this.#timer = setTimeout(() => void this.#tick(), Math.max(0, dueAt - performance.now()));
  }

  async #tick(): Promise<void> {
    [this.#isLooking, this.#isWoken, this.#dueAt] = [true, false, Infinity];
    const started = performance.now();
    try {
      await this.store.lifetime.during(() => this.#look());
      this.#isFailing = false;
    } catch (error) {
      if (!this.#isFailing && !this.store.lifetime.ended) this.report(error);
      this.#isFailing = true;
    }
    const ended = performance.now();
    this.#restsUntil =
      ended + (this.#isFailing ? INTERVAL * 4 : Math.min((ended - started) * REST, LONGEST_REST));
    this.#isLooking = false;
    if (this.#waiting.size > 0)
      this.#schedule(Math.max(this.#restsUntil, this.#isWoken ? 0 : ended + INTERVAL));
  }

  async #look(): Promise<void> {
    const { store } = this;
    const all = [...this.#waiting.keys()];
    const token = await store.connection.changeToken?.();
    const doubtful = all.filter((watched) => token === undefined || watched.token !== token);
    const now = store.now();
    const isCalm = !store.catalog.mayExpire || (this.#calm.from <= now && now < this.#calm.until);
    if (doubtful.length === 0 && isCalm) return;

    // A watch that starts to wait meanwhile spoils this.
    const calm = (this.#calm = { from: now, until: now });
    const stale = await store.withSnapshot(async (snapshot) => {
      const failing = await withFailingChecks(snapshot, doubtful);
      const catalog = await store.catalogIn(snapshot);
      if (!catalog.mayExpire) return failing;
      const [expired, until] = [
        await overtakenByExpiry(snapshot, catalog, all, now),
        await nextExpiry(snapshot, now),
      ];
      calm.until = until;
      return [...failing, ...expired];
    });
    for (const watched of doubtful) watched.token = token;
    for (const watched of stale) this.#waiting.get(watched)?.();
  }
}
