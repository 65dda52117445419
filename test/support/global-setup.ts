import type { TestProject } from "vitest/node";
import { hasPostgres, startPostgres } from "./postgres.js";

declare module "vitest" {
  interface ProvidedContext {
    postgresUrl: string | undefined;
  }
}

/** Starts the PostgreSQL that the behaviour tests share. Tests of faults start their own. */
export default async function setup(project: TestProject) {
  if (process.env.ENGINES?.includes("postgres") === false) return;
  if (!hasPostgres) {
    if (process.env.REQUIRE_SERVERS)
      throw new Error("PostgreSQL is not installed, and REQUIRE_SERVERS is set.");
    process.stderr.write("Skipped, because PostgreSQL is not installed: the tests on the postgres engine\n");
    return;
  }
  const server = await startPostgres({ fsync: "off", autovacuum: "off", max_connections: "200" });
  project.provide("postgresUrl", server.url);
  return server.stop;
}
