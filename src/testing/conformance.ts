import type { Engine } from "../engine/engine.js";
import { COMMIT_CASES } from "./conformance/commits.js";
import { CONNECTION_CASES } from "./conformance/connections.js";
import { Fixture } from "./conformance/fixture.js";
import { READ_CASES } from "./conformance/reads.js";

/**
 * Returns the engine contract as test cases, for any test runner. A case rejects if the engine breaks the contract.
 * @param makeEngine Called once by each case. It gives an engine whose store does not exist yet.
 *
 * @example
 * for (const { name, run } of engineConformance(() => myEngine())) test(name, run);
 */
export function engineConformance(makeEngine: () => Engine | Promise<Engine>): {
  name: string;
  /** Runs the case on a new engine, and closes whatever it opened. */
  run(this: void): Promise<void>;
}[] {
  return Object.entries({ ...CONNECTION_CASES, ...READ_CASES, ...COMMIT_CASES }).map(([name, body]) => ({
    name,
    async run() {
      const fixture = new Fixture(await makeEngine());
      try {
        await body(fixture);
      } finally {
        await fixture.closeAll();
      }
    },
  }));
}
