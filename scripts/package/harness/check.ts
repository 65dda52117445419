import type { Workspace } from "./workspace.js";

export interface Check {
  readonly name: string;
  /** It runs only with `--all`. */
  readonly slow?: boolean;
  /** Rejects if the check fails. It may resolve to a note for the report, such as a version. */
  run(workspace: Workspace): Promise<string | void>;
}

/** A program that a check needs is not on this machine. The message says what to install. */
export class Absent extends Error {}

const AT_ONCE = 2;

/** Prints a line for each check, and resolves to whether none failed. */
export async function runChecks(checks: readonly Check[], workspace: Workspace): Promise<boolean> {
  const waiting = checks.values();
  let passed = true;
  const work = async (): Promise<void> => {
    for (const check of waiting) {
      const start = performance.now();
      try {
        const note = await check.run(workspace);
        const seconds = `${((performance.now() - start) / 1000).toFixed(1)} s`;
        console.log(`ok       ${check.name} (${note ? `${note}, ` : ""}${seconds})`);
      } catch (error) {
        if (error instanceof Absent) {
          console.log(`skipped  ${check.name}: ${error.message}`);
        } else {
          console.error(`FAILED   ${check.name}\n${String(error)}`);
          passed = false;
        }
      }
    }
  };
  await Promise.all(Array.from({ length: AT_ONCE }, work));
  return passed;
}
