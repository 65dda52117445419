import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { onTestFinished } from "vitest";
import { temporaryDirectory } from "./engines.js";
import { freePort } from "./free-port.js";

export const hasRedis = spawnSync("redis-server", ["--version"]).status === 0;

interface Redis {
  readonly url: string;
  stop(): Promise<void>;
  /** After `stop`, on the same port and from what it had saved. */
  startAgain(): Promise<Redis>;
}

/** Starts a throwaway Redis on loopback, which ends with the test. */
export async function startRedis(port?: number, directory = temporaryDirectory()): Promise<Redis> {
  port ??= await freePort();
  const args = ["--port", `${port}`, "--bind", "127.0.0.1", "--save", "", "--dir", directory];
  const server = spawn("redis-server", args);
  const exited = once(server, "exit");
  const stop = async () => {
    server.kill("SIGKILL");
    await exited;
  };
  onTestFinished(stop);
  let log = "";
  await new Promise<void>((resolve, reject) => {
    server.stdout.on("data", (text) => (log += text).includes("Ready to accept") && resolve());
    void exited.then(() => reject(new Error(`Redis did not start:\n${log}`)));
  });
  return { url: `redis://127.0.0.1:${port}`, stop, startAgain: () => startRedis(port, directory) };
}
