interface Waiter {
  resolve(): void;
  reject(error: Error): void;
}

/** Lets a number of holders in at a time, first come, first served. */
export class Semaphore {
  readonly #waiting = new Set<Waiter>();

  constructor(private free: number) {}

  tryAcquire(): boolean {
    return this.free > 0 && (this.free--, true);
  }

  /** @param signal Takes the caller out of the queue. */
  async acquire(signal?: AbortSignal): Promise<void> {
    signal?.throwIfAborted();
    if (this.tryAcquire()) return;
    return new Promise((resolve, reject) => {
      const waiter = { resolve, reject };
      this.#waiting.add(waiter);
      signal?.addEventListener("abort", () => this.#waiting.delete(waiter) && reject(signal.reason as Error));
    });
  }

  release(): void {
    const [next] = this.#waiting;
    if (next && this.#waiting.delete(next)) next.resolve();
    else this.free++;
  }

  failWaiters(error: Error): void {
    for (const waiter of this.#waiting) waiter.reject(error);
    this.#waiting.clear();
  }
}
