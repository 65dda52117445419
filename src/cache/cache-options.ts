import { checkFunction, checkInteger, checkOptions } from "../arguments.js";
import { describe } from "../describe.js";
import { DatastoreError } from "../errors.js";

/** The part of a Keyv, version 5 or 6, that is used. */
export interface CacheStore {
  get(key: string): Promise<unknown>;
  set(key: string, value: string, ttl?: number): Promise<unknown>;
  delete(key: string): Promise<unknown>;
}

/**
 * Where the cache is kept, and how it behaves.
 * @inline
 */
export interface CacheOptions {
  /** A Keyv. The default is a bounded one in this process. */
  readonly store?: CacheStore | undefined;
  /** How long an entry lives, in milliseconds. The default is 60,000. */
  readonly ttl?: number | undefined;
  /** How long to wait for the cache, in milliseconds. The default is 1,000. */
  readonly timeout?: number | undefined;
  /** Let writes go ahead when the cache cannot be told of them. Reads may then be stale for up to `ttl`. */
  readonly writeWhenDown?: boolean | undefined;
  /** Gets each failure of the cache, including those that a read survived. */
  readonly onError?: ((error: DatastoreError) => void) | undefined;
}

/** How the cache has fared since the database was opened. Hits and misses count rows looked up. */
export interface CacheStats {
  readonly hits: number;
  readonly misses: number;
  readonly errors: number;
}

export type CacheSettings = CacheOptions & Required<Pick<CacheOptions, "ttl" | "timeout" | "writeWhenDown">>;

export function cacheSettings(given: true | CacheOptions): CacheSettings {
  const options = given === true ? {} : given;
  if (isStore(options))
    throw new DatastoreError("INVALID_ARGUMENT", "Pass a Keyv as cache: { store: keyv }.");
  checkOptions("cache", options, ["store", "ttl", "timeout", "writeWhenDown", "onError"]);
  const { store, ttl = 60_000, timeout = 1000, writeWhenDown = false, onError } = options;
  if (store !== undefined && !isStore(store)) {
    throw new DatastoreError("INVALID_ARGUMENT", `cache.store must be a Keyv, got ${describe(store)}.`);
  }
  if (onError !== undefined) checkFunction("cache.onError", onError);
  checkInteger("cache.ttl", ttl, 1);
  checkInteger("cache.timeout", timeout, 1);
  return { store, ttl, timeout, writeWhenDown, onError };
}

function isStore(value: unknown): boolean {
  const { get, set, delete: remove } = (value ?? {}) as Partial<Record<keyof CacheStore, unknown>>;
  // A bare Map has these methods too, but ignores lifetimes and grows without bound.
  return [get, set, remove].every((method) => typeof method === "function") && !(value instanceof Map);
}
