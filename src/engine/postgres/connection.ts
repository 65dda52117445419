import type { Pool } from "pg";
import type { ByteString } from "../../codec/byte-string.js";
import { loadOptional } from "../../optional.js";
import { Queues } from "../../queues.js";
import type { Check, Commit, Connection, Snapshot, SnapshotOptions } from "../engine.js";
import { ClientPool } from "./clients/client-pool.js";
import { severHandshakes } from "./clients/pg-clients.js";
import { runCommit } from "./commit.js";
import { failedRead, failure } from "./failures.js";
import { Snapshots } from "./snapshots.js";
import { ROLLBACK, type Statements } from "./statements.js";
import { prepareTables } from "./tables.js";

export interface Settings {
  readonly connectionString: string | undefined;
  readonly pool: object | undefined;
  readonly poolSize: number;
  readonly extraConnections: number;
  readonly timeout: number;
  readonly table: string;
}

export async function connect(settings: Settings, readOnly: boolean): Promise<Connection> {
  const pool = (settings.pool as Pool | undefined) ?? (await createPool(settings));
  const clients = new ClientPool(pool, settings.timeout);
  // The pool drops an idle connection that breaks. With no listener, its report of that would end the process.
  const ignore = (): void => {};
  pool.on("error", ignore);
  const leavePool = async (): Promise<void> => {
    clients.primary.close();
    if (settings.pool) pool.off("error", ignore);
    else await (severHandshakes(pool), pool.end());
  };
  try {
    const sql = await clients.attempt(async (client) => {
      const prepared = await prepareTables(client, clients, settings.table, readOnly);
      await client.release();
      return prepared;
    }, ROLLBACK);
    return new PostgresConnection(clients, sql, settings.extraConnections, leavePool);
  } catch (error) {
    await leavePool();
    throw failure("Could not open the database in PostgreSQL", error);
  }
}

async function createPool({ connectionString, poolSize }: Settings): Promise<Pool> {
  const { default: pg } = await loadOptional("ancestore/postgres", "pg", () => import("pg"));
  return new pg.Pool({ connectionString, max: poolSize, keepAlive: true, allowExitOnIdle: true });
}

class PostgresConnection implements Connection {
  readonly #snapshots: Snapshots;
  readonly #appends = new Queues();
  #batch: { readonly keys: ByteString[]; readonly values: Promise<(Uint8Array | undefined)[]> } | undefined;

  constructor(
    private readonly clients: ClientPool,
    private readonly sql: Statements,
    extraConnections: number,
    private readonly leavePool: () => Promise<void>,
  ) {
    this.#snapshots = new Snapshots(clients, sql, extraConnections);
  }

  /** The gets of one tick travel as one statement. */
  async get(keys: readonly ByteString[]): Promise<(Uint8Array | undefined)[]> {
    if (keys.length === 0) return [];
    if (!this.#batch) {
      const gathered: ByteString[] = [];
      const values = new Promise((resolve) => process.nextTick(resolve)).then(() => {
        this.#batch = undefined;
        return this.clients.read((client) => client.get(this.sql, gathered));
      });
      this.#batch = { keys: gathered, values };
    }
    const batch = this.#batch;
    const start = batch.keys.length;
    for (const key of keys) batch.keys.push(key);
    return (await batch.values.catch(failedRead)).slice(start, start + keys.length);
  }

  snapshot(options?: SnapshotOptions): Promise<Snapshot> {
    return this.#snapshots.open(options);
  }

  readonly scanAtOnce: Connection["scanAtOnce"] = (range, options, link) =>
    this.clients.read((client) => client.linkedScan(this.sql, range, options, link)).catch(failedRead);

  commit(commit: Commit): Promise<Check | undefined> {
    const run = (): Promise<Check | undefined> => runCommit(this.clients, this.sql, commit);
    // Appends all update the log's head, so of any that overlap only one could succeed.
    return commit.append ? this.#appends.run(commit.append.log, run) : run();
  }

  async changeToken(): Promise<string | undefined> {
    const statement = this.sql.changeToken;
    if (!statement) return undefined;
    const [row] = await this.clients.read((client) => client.query<[string]>(statement)).catch(failedRead);
    return row?.[0];
  }

  async diskUsage(): Promise<number> {
    const [row] = await this.clients
      .read((client) => client.query<[string]>(this.sql.size))
      .catch(failedRead);
    return Number(row?.[0]);
  }

  location(): string {
    return `${this.clients.primary.era.identity} ${this.sql.table}`;
  }

  async close(): Promise<void> {
    await this.#snapshots.settled();
    await this.leavePool();
  }
}
