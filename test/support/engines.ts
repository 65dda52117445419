import { randomUUID } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Datastore, memory, type DatastoreOptions } from "ancestore";
import { level } from "ancestore/level";
import { postgres } from "ancestore/postgres";
import { describe, inject, onTestFinished } from "vitest";

/** The options that say where a database lives. Opening them again finds the same data. */
export type Location = Pick<DatastoreOptions, "path" | "engine">;

export interface TestEngine {
  readonly name: string;
  /** A new, empty place for a database. It is removed when the test ends. */
  locate(): Promise<Location>;
  /** Opens a new database, which is closed when the test ends. */
  open(options?: DatastoreOptions): Promise<Datastore>;
}

/** A directory that is removed when the test ends. */
export function temporaryDirectory(): string {
  const path = mkdtempSync(join(tmpdir(), "ancestore-"));
  onTestFinished(() => rmSync(path, { recursive: true, force: true }));
  return path;
}

/** Opens a database, in memory unless the options say where, and closes it when the test ends. */
export async function open(options: DatastoreOptions = {}): Promise<Datastore> {
  const db = await Datastore.open(
    options.path || options.engine ? options : { engine: memory(), ...options },
  );
  onTestFinished(() => db.close());
  return db;
}

function engine(name: string, locate: () => Promise<Location>): TestEngine {
  return { name, locate, open: async (options) => open({ ...(await locate()), ...options }) };
}

/** The server that all test files share, if PostgreSQL is installed. */
export const postgresUrl: string | undefined = inject("postgresUrl");

/** PgBouncer in transaction mode, in front of that server, if `ENGINES` names it. */
const pgBouncerUrl: string | undefined = inject("pgBouncerUrl");

export function freshTable(): string {
  return `t_${randomUUID().replaceAll("-", "")}`;
}

/** `ENGINES=memory,lmdb` narrows a run to those. */
export function isSelected(engine: string): boolean {
  return process.env.ENGINES?.split(",").includes(engine) ?? true;
}

function engineAt(name: string, connectionString: string | undefined): TestEngine[] {
  if (!connectionString) return [];
  return [engine(name, async () => ({ engine: postgres({ connectionString, table: freshTable() }) }))];
}

/** `pgbouncer` is among them only where the variable names it. */
export const ENGINES = [
  engine("memory", async () => ({ engine: memory() })),
  engine("lmdb", async () => ({ path: temporaryDirectory() })),
  engine("level", async () => ({ engine: level({ path: temporaryDirectory() }) })),
  ...engineAt("postgres", postgresUrl),
  ...engineAt("pgbouncer", pgBouncerUrl),
].filter(({ name }) => isSelected(name));

/** Declares the same tests for every engine. */
export function onEachEngine(declare: (engine: TestEngine) => void): void {
  for (const each of ENGINES) describe(`on ${each.name}`, () => declare(each));
}
