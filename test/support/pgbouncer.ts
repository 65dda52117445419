import { spawn, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import { chownSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { freePort } from "./free-port.js";
import { findProgram, PATH, serverDirectory, serverUser } from "./programs.js";

/** Debian keeps it off an ordinary user's PATH. */
const program = findProgram("pgbouncer", [...PATH, "/usr/sbin"]);

export const hasPgBouncer: boolean = program !== undefined;

type Settings = Readonly<Record<string, string>>;

/** A throwaway PgBouncer in transaction mode, on loopback. */
export class PgBouncer {
  readonly url: string;
  readonly #directory = serverDirectory("pgbouncer");
  readonly #file = join(this.#directory, "pgbouncer.ini");
  #process: ChildProcess | undefined;

  private constructor(
    serverUrl: string,
    private readonly port: number,
    private readonly settings: Settings,
  ) {
    this.url = Object.assign(new URL(serverUrl), { port }).href;
    this.pointAt(serverUrl);
  }

  static async create(serverUrl: string, settings: Settings = {}): Promise<PgBouncer> {
    return new PgBouncer(serverUrl, await freePort(), settings);
  }

  start(): Promise<void> {
    const child = spawn(program!, [this.#file], { ...serverUser, cwd: this.#directory, env: {} });
    this.#process = child;
    return new Promise((resolve, reject) => {
      let log = "";
      child.stderr.on("data", (text) => (log = log.slice(-2000) + text).includes("process up") && resolve());
      child.on("error", reject).on("close", () => reject(new Error(`PgBouncer did not start:\n${log}`)));
    });
  }

  /** Rewrites the configuration and reloads it. Clients stay connected. */
  pointAt(serverUrl: string): void {
    const { hostname, port, username } = new URL(serverUrl);
    const settings = {
      listen_addr: "127.0.0.1",
      listen_port: this.port,
      unix_socket_dir: "",
      auth_type: "any",
      pool_mode: "transaction",
      max_client_conn: 500,
      log_connections: 0,
      log_disconnections: 0,
      ...this.settings,
    };
    const lines = [
      "[databases]",
      `postgres = host=${hostname} port=${port} user=${username}`,
      "[pgbouncer]",
      ...Object.entries(settings).map(([name, value]) => `${name} = ${value}`),
    ];
    writeFileSync(this.#file, `${lines.join("\n")}\n`);
    if (serverUser) chownSync(this.#file, serverUser.uid, serverUser.gid);
    this.#process?.kill("SIGHUP");
  }

  /** Ends it as a crash would. It can be started again, on the same port. */
  async kill(): Promise<void> {
    const child = this.#process;
    if (child?.kill("SIGKILL")) await once(child, "exit");
  }

  /** Synchronous, so that it can run as the process exits. */
  remove(): void {
    this.#process?.kill("SIGKILL");
    rmSync(this.#directory, { recursive: true, force: true });
  }
}
