/** Gets by key. */
import { checkOptions } from "../../arguments.js";
import type { StoredEntity } from "../../codec/record.js";
import type { Key } from "../../key/key.js";
import type { CachePolicy } from "../../schema/definition.js";
import { toCacheLifetime } from "../../schema/schema.js";
import type { CacheLifetime } from "../../store/entity-store.js";
import { revive } from "../hooks.js";
import type { Scope } from "../scope.js";
import type { Stored } from "../targets.js";

/**
 * The options of a read by key or by unique value.
 * @inline
 */
export interface ReadOptions {
  /** Overrides the model's and the database's setting for this call. */
  readonly cache?: CachePolicy | undefined;
}

export function getOne(scope: Scope, key: Key, options?: ReadOptions): Promise<Stored | undefined> {
  const lifetime = cacheLifetimes(scope, options)(key.kind);
  return scope.entityStore.getOne(key, lifetime, (stored) => revive(scope, stored));
}

export function getStored(
  scope: Scope,
  keys: readonly Key[],
  options?: ReadOptions,
): Promise<(StoredEntity | undefined)[]> {
  const lifetimeOf = cacheLifetimes(scope, options);
  return scope.entityStore.get(keys, (i) => lifetimeOf(keys[i]!.kind));
}

export function cacheLifetimes(
  { registry }: Scope,
  options: ReadOptions | undefined,
): (kind: string) => CacheLifetime {
  if (options !== undefined) checkOptions("A read", options, ["cache"]);
  if (options?.cache === undefined) return (kind) => registry.familyOf(kind)[0]?.cache;
  const lifetime = toCacheLifetime("A read's cache", options.cache, "INVALID_ARGUMENT");
  return () => lifetime;
}
