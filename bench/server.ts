/** What it costs to have `ancestore serve` running: the built command, in a process of its own. */
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import type { Options } from "./options.js";

const COMMAND = fileURLToPath(new URL("../dist/src/cli/main.js", import.meta.url));

/** How long the server is left alone before its memory is read, in milliseconds. */
const IDLE = 1000;

export async function measureServer(
  directory: string,
  { rounds }: Pick<Options, "rounds">,
  command = COMMAND,
): Promise<string> {
  const lines = ["| empty database | ready, ms | idle, MB resident |", "|---|--:|--:|"];
  for (const flags of [["--memory"], ["--db", join(directory, "served")]]) {
    const runs = [];
    for (let round = 0; round <= rounds; round++) runs.push(await runOnce(command, flags));
    const [, ...timed] = runs;
    const ready = middle(timed.map(({ milliseconds }) => milliseconds));
    lines.push(`| \`serve ${flags[0]}\` | ${ready} | ${middle(timed.map(({ megabytes }) => megabytes))} |`);
  }
  return lines.join("\n");
}

async function runOnce(
  command: string,
  flags: string[],
): Promise<{ milliseconds: number; megabytes: number }> {
  const started = performance.now();
  const child = spawn(process.execPath, [command, "serve", "--port", "0", ...flags], {
    stdio: ["ignore", "pipe", "inherit"],
  });
  const exited = once(child, "exit");
  try {
    await Promise.race([once(child.stdout, "data"), exited]);
    if (child.exitCode !== null) throw new Error(`ancestore serve exited with ${child.exitCode}.`);
    const milliseconds = performance.now() - started;
    await setTimeout(IDLE);
    const kibibytes = Number(
      execFileSync("ps", ["-o", "rss=", "-p", String(child.pid)], { encoding: "utf8" }),
    );
    return { milliseconds, megabytes: (kibibytes * 1024) / 1e6 };
  } finally {
    child.kill("SIGTERM");
    await exited;
  }
}

function middle(figures: number[]): number {
  return Math.round(figures.sort((a, b) => a - b)[figures.length >> 1]!);
}
