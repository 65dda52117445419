import type { ByteString, Range } from "../codec/byte-string.js";
import type { Row, ScanOptions, Snapshot } from "../engine/engine.js";
import { DatastoreError } from "../errors.js";

/** Counts the operations in flight on a database or a transaction, so that its end can wait for them. */
export class Lifetime {
  #active = 0;
  #whenIdle: (() => void)[] = [];
  #whenEnding: Set<() => void> | undefined;
  #ended = false;

  /** @param endedMessage What to tell a caller who comes too late. */
  constructor(private readonly endedMessage: string) {}

  get ended(): boolean {
    return this.#ended;
  }

  /** Every `enter` is paired with a `leave`. */
  enter(): void {
    if (this.#ended) throw this.endedError();
    this.#active++;
  }

  leave(): void {
    if (--this.#active === 0 && this.#whenIdle.length > 0)
      for (const resolve of this.#whenIdle.splice(0)) resolve();
  }

  async during<T>(operation: () => Promise<T>): Promise<T> {
    this.enter();
    try {
      return await operation();
    } finally {
      this.leave();
    }
  }

  /** Tells an operation that could go on for ever that the end is waiting for it. Returns the function that withdraws. */
  onEnding(listener: () => void): () => void {
    const listeners = (this.#whenEnding ??= new Set()).add(listener);
    return () => void listeners.delete(listener);
  }

  /** Refuses new operations, and resolves when those in flight have finished. */
  async end(): Promise<void> {
    this.#ended = true;
    this.#whenEnding?.forEach((listener) => listener());
    if (this.#active > 0) await new Promise<void>((resolve) => this.#whenIdle.push(resolve));
  }

  endedError(): DatastoreError {
    return new DatastoreError("CLOSED", this.endedMessage);
  }
}

/** A snapshot that its owner can take back: releasing twice is harmless, and reading afterwards is an error. */
export class RevocableSnapshot implements Snapshot {
  readonly count: Snapshot["count"];
  #inner: Snapshot | undefined;

  constructor(
    inner: Snapshot,
    private readonly open: Set<Snapshot>,
    private readonly lifetime: Lifetime,
  ) {
    this.#inner = inner;
    if (inner.count)
      this.count = (range, enough) =>
        this.#inner?.count!(range, enough) ?? Promise.reject(lifetime.endedError());
    open.add(this);
  }

  get(keys: readonly ByteString[]): Promise<(Uint8Array | undefined)[]> {
    return this.#inner?.get(keys) ?? Promise.reject(this.lifetime.endedError());
  }

  scan(range: Range, options: ScanOptions): Promise<Row[]> {
    return this.#inner?.scan(range, options) ?? Promise.reject(this.lifetime.endedError());
  }

  release(): void {
    this.#inner?.release();
    this.#inner = undefined;
    this.open.delete(this);
  }
}
