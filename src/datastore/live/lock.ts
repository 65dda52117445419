/// <reference lib="esnext.disposable" preserve="true" />
import { checkInteger, checkOptions, checkSignal, invalidArgument } from "../../arguments.js";
import { label } from "../../codec/row-keys.js";
import { describe, quote } from "../../describe.js";
import { DatastoreError } from "../../errors.js";
import { Lease, type LeaseTerms } from "../../store/lease.js";
import type { Guard, Store } from "../../store/store.js";
import type { Scope } from "../scope.js";

/**
 * The options of `lock` and `tryLock`.
 * @inline
 */
export interface LockOptions {
  /** How long the lock outlasts a holder that has died, in milliseconds. The default is 30,000. */
  readonly ttl?: number | undefined;
  /** Ends the wait, with the signal's reason. It has no effect on a lock that is held. */
  readonly signal?: AbortSignal | undefined;
}

/** @internal */
export let guardOf: (lock: unknown) => Guard;

/** A name that one holder has at a time, across processes and machines. It renews itself until it is released. */
export class Lock implements AsyncDisposable {
  /** It rises with each holder, so another system can refuse an earlier one. */
  readonly token: number;
  /** Aborts, with `LOCK_LOST`, when the lock has lapsed or its database has closed. */
  readonly signal: AbortSignal;
  readonly #lease: Lease;
  readonly #forget: () => void;

  private constructor(
    readonly name: string,
    lease: Lease,
    store: Store,
  ) {
    const lost = new AbortController();
    const tell = (): void => lost.abort(this.#lostError());
    lease.lost.addEventListener("abort", tell);
    this.token = lease.token;
    this.signal = lost.signal;
    this.#lease = lease;
    this.#forget = store.onClose(() => (lease.lose(), lease.release()));
  }

  static {
    guardOf = (lock) => {
      if (!(lock instanceof Lock))
        throw invalidArgument(`lock takes what db.lock() gives, got ${describe(lock)}.`);
      const lease = lock.#lease;
      return { check: lease.check, isKnownToFail: () => !lease.isHeld, error: () => lock.#lostError() };
    };
  }

  /** @internal */
  static async take(scope: Scope, name: string, options: LockOptions): Promise<Lock> {
    checkOptions("lock", options, ["ttl", "signal"]);
    const { store } = scope.database;
    const lease = await Lease.take(store, termsOf(scope, name, options), checkSignal(options.signal));
    return new Lock(name, lease, store);
  }

  /** @internal */
  static async tryTake(scope: Scope, name: string, options: LockOptions): Promise<Lock | undefined> {
    checkOptions("tryLock", options, ["ttl", "signal"]);
    checkSignal(options.signal)?.throwIfAborted();
    const { store } = scope.database;
    const lease = await Lease.tryTake(store, termsOf(scope, name, options));
    return lease && new Lock(name, lease, store);
  }

  /** Frees the lock for the next holder. It never fails, and is harmless on a lock that is released or lost. */
  async release(): Promise<void> {
    await this.#lease.release();
    this.#forget();
  }

  /** Releases the lock at the end of an `await using` block. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.release();
  }

  #lostError(): DatastoreError {
    const message = `The lock ${quote(this.name)} is no longer held with token ${this.token}: it was released, or it lapsed.`;
    return new DatastoreError("LOCK_LOST", message);
  }
}

/** Each namespace has its own locks. */
function termsOf(scope: Scope, name: unknown, { ttl = 30_000 }: LockOptions): LeaseTerms {
  if (typeof name !== "string" || name === "" || !name.isWellFormed())
    throw invalidArgument(`A lock needs a name, got ${describe(name)}.`);
  scope.database.store.checkWritable();
  return {
    name: ["lock", scope.partition.namespace, name].map(label).join(""),
    ttl: checkInteger("ttl", ttl, 1),
  };
}
