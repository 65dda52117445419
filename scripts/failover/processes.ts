/** Starts the cluster's servers, and finds the processes that they start in turn. It reads /proc, so it needs Linux. */
import { spawn, type ChildProcess } from "node:child_process";
import { closeSync, openSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { serverUser } from "../../test/support/programs.js";

/** It inherits no variable that could name another server, and its output goes to `log` in its directory. */
export function startServer(program: string, args: readonly string[], directory: string): ChildProcess {
  const log = openSync(join(directory, "log"), "a");
  const child = spawn(program, args, {
    ...serverUser,
    cwd: directory,
    env: { PATH: process.env.PATH, HOME: directory, TMPDIR: directory, LC_ALL: "C" },
    stdio: ["ignore", log, log],
  });
  closeSync(log);
  return child;
}

interface Process {
  readonly pid: number;
  readonly parent: number;
  readonly args: readonly string[];
}

function processes(): Process[] {
  return readdirSync("/proc")
    .filter((name) => /^\d+$/.test(name))
    .flatMap((pid) => {
      try {
        const stat = readFileSync(`/proc/${pid}/stat`, "latin1");
        const [state, parent] = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
        const args = readFileSync(`/proc/${pid}/cmdline`, "utf8").split("\0");
        return state === "Z" ? [] : [{ pid: Number(pid), parent: Number(parent), args }];
      } catch {
        return []; // It has just ended.
      }
    });
}

export function signal(pids: Iterable<number>, name: NodeJS.Signals): void {
  for (const pid of pids) {
    try {
      process.kill(pid, name);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "ESRCH") throw error;
    }
  }
}

/**
 * Stops the processes that `isRoot` picks and all their descendants, and returns their ids.
 * It looks again until it finds no more, since one may fork just before it is stopped.
 */
export function freezeFamily(isRoot: (process: Process) => boolean): Set<number> {
  const frozen = new Set<number>();
  for (;;) {
    const found = processes()
      .filter((each) => !frozen.has(each.pid) && (isRoot(each) || frozen.has(each.parent)))
      .map(({ pid }) => pid);
    if (found.length === 0) return frozen;
    signal(found, "SIGSTOP");
    for (const pid of found) frozen.add(pid);
  }
}
