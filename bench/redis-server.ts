import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { freePort } from "../test/support/free-port.js";

/** Starts a Redis on loopback that saves nothing, if one is installed. */
export async function startRedis(): Promise<{ url: string; stop(): Promise<unknown> } | undefined> {
  if (spawnSync("redis-server", ["--version"]).status !== 0) return undefined;
  const port = await freePort();
  const server = spawn("redis-server", ["--port", `${port}`, "--bind", "127.0.0.1", "--save", ""]);
  const exited = once(server, "exit");
  let log = "";
  await new Promise<void>((resolve, reject) => {
    server.stdout.on("data", (text) => (log += String(text)).includes("Ready to accept") && resolve());
    void exited.then(() => reject(new Error(`Redis did not start:\n${log}`)));
  });
  return { url: `redis://127.0.0.1:${port}`, stop: () => (server.kill(), exited) };
}
