import { spawn, type ChildProcess } from "node:child_process";
import { mkdtempSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { inject, onTestFinished } from "vitest";
import { bundle } from "../../scripts/bundle.js";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

/** These are about how modules load, or start programs of their own by path. */
const FROM_SOURCE =
  /\/(without-\w+|load-copy|standard|failover\/main|cli\/main|tracker\/(main|tracker\.test))\.ts$/;

const bundles = new Map<string, string>();

export interface Child {
  readonly process: ChildProcess;
  /** What it has printed so far. */
  readonly output: { stdout: string; stderr: string };
  readonly exited: Promise<{ code: number | null; signal: string | null }>;
  /** Resolves once it has printed this text, and rejects if it ends first. */
  printed(text: string): Promise<void>;
}

/** Starts a TypeScript program, in which "ancestore" means the source. It is killed when the test ends. */
export function startChild(
  script: URL,
  args: readonly string[] = [],
  env: Record<string, string> = {},
): Child {
  const child = spawn(process.execPath, [...commandFor(script), ...args], {
    cwd: ROOT,
    env: { ...process.env, ...env },
  });
  const output = { stdout: "", stderr: "" };
  child.stdout.setEncoding("utf8").on("data", (text) => (output.stdout += text));
  child.stderr.setEncoding("utf8").on("data", (text) => (output.stderr += text));
  const exited: Child["exited"] = new Promise((resolve) =>
    child.on("close", (code, signal) => resolve({ code, signal })),
  );
  onTestFinished(async () => {
    child.kill("SIGKILL");
    await exited;
  });
  const printed = (text: string) =>
    new Promise<void>((resolve, reject) => {
      const look = () => output.stdout.includes(text) && resolve();
      child.stdout.on("data", look);
      look();
      void exited.then(() =>
        reject(new Error(`The child ended before it printed ${text}:\n${output.stderr}`)),
      );
    });
  return { process: child, output, exited, printed };
}

/** Runs a program to a clean end, and returns what it printed. */
export async function runChild(
  script: URL,
  args: readonly string[] = [],
  env: Record<string, string> = {},
): Promise<string> {
  const { exited, output } = startChild(script, args, env);
  const { code, signal } = await exited;
  if (code !== 0) throw new Error(`The child ended with ${signal ?? code}:\n${output.stderr}`);
  return output.stdout;
}

function commandFor(script: URL): string[] {
  if (FROM_SOURCE.test(script.href)) return ["--import", "tsx", fileURLToPath(script)];
  if (!bundles.has(script.href))
    bundles.set(script.href, bundle(script, mkdtempSync(join(inject("scratch"), "program-"))));
  return [bundles.get(script.href)!];
}
