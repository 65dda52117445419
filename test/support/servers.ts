import { describe } from "vitest";

/**
 * Declares tests that need a server program. On a machine without it they are left out with a visible line,
 * unless REQUIRE_SERVERS is set, as in CI: then that is a failure.
 */
export function describeWith(program: string, installed: boolean, title: string, declare: () => void): void {
  if (!installed && process.env.REQUIRE_SERVERS)
    throw new Error(`${program} is not installed, and REQUIRE_SERVERS is set.`);
  if (!installed) process.stderr.write(`Skipped, because ${program} is not installed: ${title}\n`);
  describe.runIf(installed)(title, declare);
}
