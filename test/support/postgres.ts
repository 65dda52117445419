import { spawn, spawnSync, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { freePort } from "./free-port.js";
import { PATH, serverDirectory, serverUser } from "./programs.js";

const DEBIAN = "/usr/lib/postgresql";
const PASSWORD = "s3cret-of-the-tests";

/** Debian keeps the server's programs off PATH. */
export const postgresPrograms: string | undefined = [
  ...PATH,
  ...(existsSync(DEBIAN) ? readdirSync(DEBIAN).map((version) => join(DEBIAN, version, "bin")) : []),
].find((directory) => existsSync(join(directory, "initdb")) && existsSync(join(directory, "postgres")));

export const hasPostgres = postgresPrograms !== undefined;

export interface PostgresServer {
  /** It holds a password, which the server does not ask for, so that tests can look for it in errors. */
  readonly url: string;
  /** Stops the server at once, as a crash would, and starts it again. */
  restart(): Promise<void>;
  stop(): Promise<void>;
}

/** Starts a throwaway PostgreSQL on loopback, from the installed programs or from those in another directory. */
export async function startPostgres(
  settings: Record<string, string> = {},
  programs = postgresPrograms,
): Promise<PostgresServer> {
  const data = serverDirectory("postgres");
  const options = { ...serverUser, cwd: data, env: { ...process.env, LC_ALL: "C" } };
  const init = spawnSync(
    join(programs!, "initdb"),
    ["-D", data, "-U", "tester", "-A", "trust", "--no-sync"],
    options,
  );
  if (init.status !== 0) throw new Error(`initdb failed:\n${init.stderr ?? init.error}`);

  const port = await freePort();
  const all = { port, listen_addresses: "127.0.0.1", unix_socket_directories: "", ...settings };
  const args = ["-D", data, ...Object.entries(all).flatMap(([name, value]) => ["-c", `${name}=${value}`])];
  let server: ChildProcess;
  let exited: Promise<unknown>;
  const start = () =>
    new Promise<void>((resolve, reject) => {
      server = spawn(join(programs!, "postgres"), args, options);
      exited = once(server, "exit");
      let log = "";
      server.stderr!.on(
        "data",
        (text) => (log = log.slice(-2000) + text).includes("ready to accept connections") && resolve(),
      );
      void exited.then(() => reject(new Error(`PostgreSQL did not start:\n${log}`)));
    });
  const halt = () => (server.kill("SIGQUIT"), exited);
  await start();
  return {
    url: `postgres://tester:${PASSWORD}@127.0.0.1:${port}/postgres`,
    restart: () => halt().then(start),
    stop: () => halt().then(() => rmSync(data, { recursive: true, force: true })),
  };
}
