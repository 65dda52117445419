/** Every setting of the run that is not a default, which leaves none for the engine. docs/guides/scaling.md repeats them. */

/** After a failed login PgBouncer would otherwise turn clients away for 15 s, and wait as long for a silent server. */
export const POOLER_SETTINGS = { server_login_retry: "0", server_connect_timeout: "2" } as const;

/** Each handle must write again within this many milliseconds of the primary being reachable. */
export const RECOVERY_LIMIT = 2000;

/** A call that takes more milliseconds than this has hung. */
export const CALL_LIMIT = 60_000;

/** How many milliseconds the asynchronous standby is behind. It spans the calm before a fault, so writes are at stake. */
export const LAG = 3000;

export interface PatroniSettings {
  readonly synchronous_mode: boolean;
  readonly [name: string]: unknown;
}

/** `ttl` is the seconds for which a dead leader keeps its place. */
export function patroniSettings(synchronous: boolean, ttl: number): PatroniSettings {
  return {
    synchronous_mode: synchronous,
    ttl,
    loop_wait: 1,
    retry_timeout: Math.floor((ttl - 1) / 2),
    // Patroni would not promote a standby that is more than 1 MiB behind.
    ...(synchronous ? {} : { maximum_lag_on_failover: 2 ** 30 }),
    postgresql: { use_pg_rewind: true },
  };
}
