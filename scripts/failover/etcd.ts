import type { ChildProcess } from "node:child_process";
import { serverDirectory } from "../../test/support/programs.js";
import { startServer } from "./processes.js";
import { etcdProgram } from "./programs.js";
import { waitFor } from "./wait.js";

export const SCOPE = "ancestore";

/** A one-member etcd, in which Patroni keeps the cluster's state. */
export class Etcd {
  readonly address: string;
  readonly #process: ChildProcess;

  constructor(parent: string, clientPort: number, peerPort: number) {
    this.address = `127.0.0.1:${clientPort}`;
    const client = `http://${this.address}`;
    const peer = `http://127.0.0.1:${peerPort}`;
    const args = [
      "--name=etcd",
      "--data-dir=data",
      "--enable-v2",
      `--listen-client-urls=${client}`,
      `--advertise-client-urls=${client}`,
      `--listen-peer-urls=${peer}`,
      `--initial-advertise-peer-urls=${peer}`,
      `--initial-cluster=etcd=${peer}`,
    ];
    this.#process = startServer(etcdProgram!, args, serverDirectory("etcd", parent));
  }

  async ready(): Promise<void> {
    await waitFor("etcd to start", async () => (await this.#request("leader", "GET")).status === 404);
  }

  async get(key: "leader" | "sync"): Promise<string | undefined> {
    const { node } = (await (await this.#request(key, "GET")).json()) as { node?: { value: string } };
    return node?.value;
  }

  /** Does at once what the end of the leader's `ttl` would do. */
  async expireLeader(): Promise<void> {
    await this.#request("leader", "DELETE");
  }

  kill(): void {
    this.#process.kill("SIGKILL");
  }

  #request(key: string, method: string): Promise<Response> {
    const url = `http://${this.address}/v2/keys/service/${SCOPE}/${key}?quorum=true`;
    return fetch(url, { method, signal: AbortSignal.timeout(10_000) });
  }
}
