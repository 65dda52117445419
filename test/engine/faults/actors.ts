import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { bundle } from "../../../scripts/bundle.js";

/** Compiles a program once for a test file, and returns the function that starts it. */
export function actors(source = "programs/actor.ts") {
  let directory: string;
  let program: string;
  beforeAll(() => {
    directory = mkdtempSync(join(tmpdir(), "ancestore-"));
    program = bundle(new URL(source, import.meta.url), directory);
  });
  afterAll(() => rmSync(directory, { recursive: true }));

  return (args: readonly string[], launcher: readonly string[] = []) => {
    const [command, ...rest] = [...launcher, process.execPath, program, ...args];
    const child = spawn(command!, rest);
    let stdout = "";
    let stderr = "";
    child.stdout.setEncoding("utf8").on("data", (text) => (stdout += text));
    child.stderr.setEncoding("utf8").on("data", (text) => (stderr += text));
    const spoke = once(child.stdout, "data");
    const exited = once(child, "close");
    const kill = async () => void (child.kill("SIGKILL"), await exited);
    onTestFinished(kill);
    return {
      pid: child.pid!,
      exited,
      kill,
      paused: () => Promise.race([spoke, exited.then(() => Promise.reject(new Error(stderr)))]),
      resume: () => void child.stdin.write("\n"),
      /** The last line that it printed before a clean end. */
      async finished(): Promise<string> {
        expect(await exited, stderr).toEqual([0, null]);
        return stdout.trim().split("\n").at(-1)!;
      },
    };
  };
}

/** Lets actors go at the same moment, and waits for them all. */
export async function race(all: ReturnType<ReturnType<typeof actors>>[]): Promise<void> {
  await Promise.all(all.map((actor) => actor.paused()));
  for (const actor of all) actor.resume();
  await Promise.all(all.map((actor) => actor.finished()));
}
