import type { Pool } from "pg";
import type { ByteString } from "../../codec/byte-string.js";
import { DatastoreError } from "../../errors.js";
import { loadOptional } from "../../optional.js";
import type { Check, Commit, Connection, Snapshot } from "../engine.js";
import { runCommit } from "./commit.js";
import { failure, isDisconnection, lostRace, sqlState } from "./failures.js";
import { HeldClient } from "./held-client.js";
import { Snapshots } from "./snapshots.js";
import { FENCES, type Statements } from "./statements.js";

interface PoolSource {
  readonly connectionString: string | undefined;
  readonly pool: object | undefined;
  readonly poolSize: number | undefined;
}

const UNDEFINED_TABLE = "42P01";
/** What `CREATE TABLE IF NOT EXISTS` raises when another session creates the table at the same moment. */
const CREATED_MEANWHILE = ["23505", "42P07", "42710"];

export async function connect(source: PoolSource, sql: Statements, readOnly: boolean): Promise<Connection> {
  const pool = (source.pool as Pool | undefined) ?? (await createPool(source));
  const connection = new PostgresConnection(pool, sql, !source.pool);
  try {
    await connection.prepareTables(readOnly);
    return connection;
  } catch (error) {
    await connection.close();
    throw failure("Could not open the database in PostgreSQL", error);
  }
}

async function createPool({ connectionString, poolSize }: PoolSource): Promise<Pool> {
  const { default: pg } = await loadOptional("ancestore/postgres", "pg", () => import("pg"));
  return new pg.Pool({
    connectionString,
    max: poolSize ?? 10,
    keepAlive: true,
    allowExitOnIdle: true,
    connectionTimeoutMillis: 30_000,
  });
}

class PostgresConnection implements Connection {
  readonly #snapshots: Snapshots;
  #batch: { readonly keys: ByteString[]; readonly values: Promise<(Uint8Array | undefined)[]> } | undefined;
  #lastAppend: Promise<unknown> = Promise.resolve();
  /** The pool drops an idle connection that breaks. With no listener, its report of that would end the process. */
  readonly #ignore = (): void => {};

  constructor(
    private readonly pool: Pool,
    private readonly sql: Statements,
    private readonly ownsPool: boolean,
  ) {
    this.#snapshots = new Snapshots(pool, sql);
    pool.on("error", this.#ignore);
  }

  /** The gets of one tick travel as one statement. */
  async get(keys: readonly ByteString[]): Promise<(Uint8Array | undefined)[]> {
    if (keys.length === 0) return [];
    if (!this.#batch) {
      const gathered: ByteString[] = [];
      const values = new Promise((resolve) => process.nextTick(resolve)).then(() => {
        this.#batch = undefined;
        return this.#read((client) => client.get(this.sql, gathered));
      });
      this.#batch = { keys: gathered, values };
    }
    const batch = this.#batch;
    const start = batch.keys.length;
    for (const key of keys) batch.keys.push(key);
    return (await batch.values).slice(start, start + keys.length);
  }

  snapshot(): Promise<Snapshot> {
    return this.#snapshots.open();
  }

  commit(commit: Commit): Promise<Check | undefined> {
    const run = (): Promise<Check | undefined> => runCommit(this.pool, this.sql, commit);
    // Appends all update the log's head, so of any that overlap only one could succeed.
    return commit.append ? (this.#lastAppend = this.#lastAppend.then(run, run)) : run();
  }

  async diskUsage(): Promise<number> {
    const [row] = await this.#read((client) => client.query<[string]>(this.sql.size));
    return Number(row?.[0]);
  }

  async close(): Promise<void> {
    await this.#snapshots.settled();
    if (this.ownsPool) await this.pool.end();
    else this.pool.off("error", this.#ignore);
  }

  /** It looks before it creates, so that a role with no right to create can open existing tables. */
  async prepareTables(readOnly: boolean): Promise<void> {
    const client = await HeldClient.from(this.pool);
    try {
      for (let attempt = 1; !(await this.#hasTables(client)); attempt++) {
        if (readOnly)
          throw new DatastoreError("NOT_FOUND", `There is no database in the table ${this.sql.table}.`);
        const [version] = await client.query<[string]>(this.sql.version);
        try {
          for (const statement of this.sql.create(version?.[0].includes("-YB-") ?? false))
            await client.query(statement);
        } catch (error) {
          if (attempt >= 10 || !(lostRace(error) || CREATED_MEANWHILE.includes(sqlState(error) ?? "")))
            throw error;
        }
      }
    } finally {
      await client.release();
    }
  }

  async #hasTables(client: HeldClient): Promise<boolean> {
    try {
      const [row] = await client.query<[string]>(this.sql.probe);
      return Number(row?.[0]) >= FENCES;
    } catch (error) {
      if (sqlState(error) === UNDEFINED_TABLE) return false;
      throw error;
    }
  }

  /** A read is safe to repeat, so it is tried on each idle connection that may have died unnoticed. */
  async #read<T>(read: (client: HeldClient) => Promise<T>): Promise<T> {
    for (let retries = this.pool.idleCount; ; retries--) {
      let client: HeldClient | undefined;
      try {
        client = await HeldClient.from(this.pool);
        return await read(client);
      } catch (error) {
        if (!client || retries <= 0 || !isDisconnection(error))
          throw failure("Could not read from PostgreSQL", error);
      } finally {
        void client?.release();
      }
    }
  }
}
