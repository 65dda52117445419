import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";

export const ROOT: string = fileURLToPath(new URL("..", import.meta.url));

/** Runs Node to a clean end and returns what it printed. Any other end throws, with the output. */
export function node(args: readonly string[], cwd: string): string {
  const { status, signal, error, stdout, stderr } = spawnSync(process.execPath, args, {
    cwd,
    encoding: "utf8",
  });
  if (error) throw error;
  if (status !== 0) throw new Error(`${args.join(" ")} ended with ${signal ?? status}:\n${stdout}${stderr}`);
  return stdout;
}

/** Runs the npm that started this script, which needs no shell on any platform. */
export function npm(args: readonly string[], cwd: string): string {
  const program = process.env.npm_execpath;
  if (program === undefined) throw new Error("Start this script with npm run.");
  return node([program, ...args], cwd);
}
