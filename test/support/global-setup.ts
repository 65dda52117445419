import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { TestProject } from "vitest/node";
import { hasPgBouncer, PgBouncer } from "./pgbouncer.js";
import { hasPostgres, startPostgres } from "./postgres.js";

declare module "vitest" {
  interface ProvidedContext {
    /** A directory that lasts for the whole run. */
    scratch: string;
    postgresUrl: string | undefined;
    pgBouncerUrl: string | undefined;
  }
}

export default async function setup(project: TestProject) {
  const stopServers = await startServers(project);
  const scratch = mkdtempSync(join(tmpdir(), "ancestore-tests-"));
  project.provide("scratch", scratch);
  return async () => {
    rmSync(scratch, { recursive: true, force: true });
    await stopServers?.();
  };
}

/** Starts the PostgreSQL that the behaviour tests share. Tests of faults start their own. */
async function startServers(project: TestProject) {
  const named = process.env.ENGINES?.split(",");
  const pooled = named?.includes("pgbouncer") ?? false;
  if (pooled && !(hasPgBouncer && hasPostgres))
    throw new Error("ENGINES names pgbouncer, which needs: apt-get install postgresql pgbouncer");
  if (!pooled && named?.includes("postgres") === false) return;
  if (!hasPostgres) {
    if (process.env.REQUIRE_SERVERS)
      throw new Error("PostgreSQL is not installed, and REQUIRE_SERVERS is set.");
    process.stderr.write("Skipped, because PostgreSQL is not installed: the tests on the postgres engine\n");
    return;
  }
  const server = await startPostgres({ fsync: "off", autovacuum: "off", max_connections: "200" });
  project.provide("postgresUrl", server.url);
  if (!pooled) return server.stop;

  const pooler = await PgBouncer.create(server.url, { default_pool_size: "150" });
  const stop = async (): Promise<void> => {
    pooler.remove();
    await server.stop();
  };
  try {
    await pooler.start();
  } catch (error) {
    await stop();
    throw error;
  }
  project.provide("pgBouncerUrl", pooler.url);
  return stop;
}
