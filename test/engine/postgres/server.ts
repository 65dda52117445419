import pg from "pg";
import { describe, onTestFinished } from "vitest";
import { isSelected, postgresUrl } from "../../support/engines.js";
import { hasPostgres } from "../../support/postgres.js";
import { describeWith } from "../../support/servers.js";

export function describeWithPostgres(title: string, declare: () => void): void {
  if (isSelected("postgres")) describeWith("PostgreSQL", hasPostgres, title, declare);
  else describe.skip(title, declare);
}

/** The server that the test files share. Without its address, `pg` would fall back on whichever is the default. */
export function sharedUrl(): string {
  if (!postgresUrl)
    throw new Error("These tests need the shared server. Add postgres to ENGINES, or unset it.");
  return postgresUrl;
}

/** A pool such as an application has, which ends with the test. */
export function ownPool(config: pg.PoolConfig = {}): pg.Pool {
  const pool = new pg.Pool({ connectionString: sharedUrl(), ...config });
  onTestFinished(() => pool.end());
  return pool;
}

export function times<T>(count: number, run: (index: number) => Promise<T>): Promise<T[]> {
  return Promise.all(Array.from({ length: count }, (_, index) => run(index)));
}
