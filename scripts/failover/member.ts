import { spawnSync, type ChildProcess } from "node:child_process";
import { chownSync, existsSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import pg from "pg";
import { postgresPrograms } from "../../test/support/postgres.js";
import { serverDirectory, serverUser } from "../../test/support/programs.js";
import { SCOPE } from "./etcd.js";
import { freezeFamily, signal, startServer } from "./processes.js";
import { patroniProgram } from "./programs.js";

export interface MemberOptions {
  readonly name: string;
  readonly parent: string;
  readonly port: number;
  /** Where the other member reaches this one's PostgreSQL. */
  readonly replicationPort: number;
  readonly apiPort: number;
  readonly etcdAddress: string;
  /** Patroni's settings for the whole cluster. */
  readonly settings: object;
}

export const urlAt = (port: number): string => `postgres://postgres@127.0.0.1:${port}/postgres`;

/** One machine of the cluster: a Patroni, and the PostgreSQL that it runs. */
export class Member {
  readonly name: string;
  readonly port: number;
  readonly url: string;
  readonly #api: string;
  readonly #directory: string;
  readonly #data: string;
  #patroni: ChildProcess | undefined;

  constructor({ name, parent, port, replicationPort, apiPort, etcdAddress, settings }: MemberOptions) {
    this.name = name;
    this.port = port;
    this.url = urlAt(port);
    this.#api = `127.0.0.1:${apiPort}`;
    this.#directory = serverDirectory(name, parent);
    this.#data = join(this.#directory, "data");
    const configuration = {
      scope: SCOPE,
      name,
      restapi: { listen: this.#api, connect_address: this.#api },
      etcd: { host: etcdAddress },
      // By default Patroni arms the machine's own watchdog, which would reboot it when a member is frozen.
      watchdog: { mode: "off" },
      bootstrap: { dcs: settings, initdb: ["no-sync", { auth: "trust" }] },
      postgresql: {
        listen: `127.0.0.1:${port}`,
        connect_address: `127.0.0.1:${replicationPort}`,
        // The directory on PATH may hold links to only some of the programs.
        bin_dir: dirname(realpathSync(join(postgresPrograms!, "postgres"))),
        data_dir: this.#data,
        pgpass: join(this.#directory, "pgpass"),
        authentication: { superuser: { username: "postgres" }, replication: { username: "replicator" } },
        pg_hba: ["host all all 127.0.0.1/32 trust", "host replication all 127.0.0.1/32 trust"],
        basebackup: ["no-sync", { checkpoint: "fast" }],
        // With mmap, a killed server leaves nothing in /dev/shm.
        parameters: { unix_socket_directories: "", dynamic_shared_memory_type: "mmap" },
      },
    };
    const file = join(this.#directory, "patroni.yml");
    writeFileSync(file, JSON.stringify(configuration));
    if (serverUser) chownSync(file, serverUser.uid, serverUser.gid);
  }

  start(): void {
    this.#patroni = startServer(patroniProgram!, ["patroni.yml"], this.#directory);
  }

  /** Stops every process and leaves their sockets open, as when a virtual machine is paused. The result resumes them. */
  freeze(): () => void {
    const pids = this.#freeze();
    return () => signal(pids, "SIGCONT");
  }

  /** Ends every process at one instant. Synchronous, so that it can run as this process exits. */
  kill(): void {
    signal(this.#freeze(), "SIGKILL");
    this.#patroni = undefined;
    // A reboot would void the server's lock and free its System V segment, whose id ends the seventh line.
    const lock = join(this.#data, "postmaster.pid");
    if (!existsSync(lock)) return;
    const segment = readFileSync(lock, "utf8").split("\n")[6]?.trim().split(/\s+/)[1];
    if (segment) spawnSync("ipcrm", ["-m", segment]);
    rmSync(lock);
  }

  /** Patroni answers 503 if the change outlasts its own short wait, and carries on with it. */
  async switchOverTo(candidate: Member): Promise<void> {
    const response = await fetch(`http://${this.#api}/switchover`, {
      method: "POST",
      body: JSON.stringify({ leader: this.name, candidate: candidate.name }),
      signal: AbortSignal.timeout(60_000),
    });
    if (!response.ok && response.status !== 503)
      throw new Error(`Patroni refused the switchover: ${await response.text()}`);
  }

  /** Asks PostgreSQL a question of yes or no, on a new connection. */
  async ask(sql: string): Promise<boolean> {
    const limits = { connectionTimeoutMillis: 2000, query_timeout: 2000 };
    const client = new pg.Client({ connectionString: this.url, ...limits }).on("error", () => {});
    try {
      await client.connect();
      return (await client.query<[boolean]>({ text: sql, rowMode: "array" })).rows[0]?.[0] === true;
    } finally {
      void client.end();
    }
  }

  /** Patroni detaches PostgreSQL from itself, so that is known by the path of this member's own configuration. */
  #freeze(): Set<number> {
    const argument = `--config-file=${join(this.#data, "postgresql.conf")}`;
    const patroni =
      this.#patroni?.exitCode === null && !this.#patroni.signalCode ? this.#patroni.pid : undefined;
    return freezeFamily(({ pid, args }) => pid === patroni || args.includes(argument));
  }
}
