/** Commands that start an actor in surroundings which not every machine can give. */
import { spawnSync } from "node:child_process";
import { describe } from "vitest";

const AS_ROOT = ["unshare", "--user", "--map-root-user"];

/** As process 1 of a namespace of its own, like a container. */
export const IN_CONTAINER = [...AS_ROOT, "--pid", "--fork", "--kill-child"];

/** With a disk of 8 MiB at `path`, which only the actor sees and which goes when it ends. */
export function withSmallDisk(path: string): string[] {
  return [...AS_ROOT, "--mount", "sh", "-c", 'mount -t tmpfs -o size=8m tmpfs "$0" && exec "$@"', path];
}

/** With one system call on `file` failing: the `nth` of its kind in the thread pool. */
export function withFailing(call: string, error: string, nth: number, file: string): string[] {
  const fault = ["-P", file, "-e", `trace=${call}`, "-e", `inject=${call}:error=${error}:when=${nth}`];
  return ["strace", "-f", "-o", "/dev/null", "-E", "UV_THREADPOOL_SIZE=1", ...fault];
}

/** Declares tests that need a launcher to work. Where it does not, they are left out with a visible line. */
export function describeUnder(
  launcher: readonly string[],
  needs: string,
  title: string,
  declare: () => void,
): void {
  const works = spawnSync(launcher[0]!, [...launcher.slice(1), "true"]).status === 0;
  if (!works) process.stderr.write(`Skipped, because it needs ${needs}: ${title}\n`);
  describe.runIf(works)(title, declare);
}
