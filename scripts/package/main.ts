/**
 * Packs ancestore, installs the tarball as a user would, and runs checks on it.
 *
 * Name the suites, `toolchains` or `runtimes` or both. `--all` adds the slow checks, `--only TEXT` keeps those whose
 * name has the text, and `--no-build` packs `dist` as it is.
 */
import { parseArgs } from "node:util";
import { runChecks, type Check } from "./harness/check.js";
import { Workspace } from "./harness/workspace.js";
import { RUNTIMES } from "./runtimes.js";
import { BUNDLERS } from "./toolchains/bundlers.js";
import { COMPILERS } from "./toolchains/compilers.js";
import { INSTALLS } from "./toolchains/installs.js";
import { MODULES } from "./toolchains/modules.js";
import { TEST_RUNNERS } from "./toolchains/test-runners.js";
import { TUTORIAL } from "./toolchains/tutorial.js";

const SUITES: Record<string, readonly Check[]> = {
  toolchains: [TUTORIAL, ...TEST_RUNNERS, ...COMPILERS, ...MODULES, ...BUNDLERS, ...INSTALLS],
  runtimes: RUNTIMES,
};

const { values: options, positionals: suites } = parseArgs({
  allowPositionals: true,
  options: { all: { type: "boolean" }, only: { type: "string" }, "no-build": { type: "boolean" } },
});
const checks = suites
  .flatMap((name) => SUITES[name] ?? fail(`There is no suite named ${name}.`))
  .filter(({ name, slow }) =>
    options.only === undefined ? options.all || !slow : name.includes(options.only),
  );
if (checks.length === 0) fail("No check was chosen.");

const workspace = new Workspace();
try {
  await workspace.install({ build: !options["no-build"] });
  if (!(await runChecks(checks, workspace))) process.exitCode = 1;
} finally {
  workspace.remove();
}

function fail(message: string): never {
  console.error(message);
  process.exit(2);
}
