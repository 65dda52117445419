/** How the package's `exports` resolve. */
import assert from "node:assert/strict";
import { ENTRY_POINTS } from "../../entry-points.js";
import type { Check } from "../harness/check.js";
import type { Workspace } from "../harness/workspace.js";
import { assertOneCopy, writeOneCopy } from "../harness/one-copy.js";

export const MODULES: readonly Check[] = [
  {
    name: "attw",
    async run(workspace) {
      const project = await workspace.project({ tools: ["@arethetypeswrong/cli"] });
      const report = await project.run(
        "attw",
        workspace.tarball,
        "--no-definitely-typed",
        "--format",
        "ascii",
      );
      assert.match(report, /No problems found/);
      for (const { specifier } of ENTRY_POINTS) assert(report.includes(`"${specifier}"`), specifier);
    },
  },
  {
    name: "publint",
    async run(workspace) {
      const project = await workspace.project({ tools: ["publint"] });
      assert.match(await project.run("publint", "run", "--strict", workspace.tarball), /All good/);
    },
  },
  { name: "import and require give one copy", run: (workspace) => oneCopy(workspace, "node") },
  { name: "import and require give one copy under tsx", run: (workspace) => oneCopy(workspace, "tsx") },
];

async function oneCopy(workspace: Workspace, runner: "node" | "tsx"): Promise<void> {
  const project = await workspace.project({ peers: true, tools: ["tsx"] });
  assertOneCopy(await project.run(runner, writeOneCopy(project, ENTRY_POINTS)), ENTRY_POINTS);
}
