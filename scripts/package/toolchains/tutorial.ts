import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { codeBlocks, fileNameOf, typeScriptBlocks } from "../../code-blocks.js";
import { ROOT } from "../../run.js";
import type { Check } from "../harness/check.js";
import { assertPrints } from "../harness/recipes.js";
import type { Workspace } from "../harness/workspace.js";

export const TUTORIAL: Check = { name: "the tutorial", run: followTutorial };

/** Writes its files and runs its commands, but for the installs, whose packages are at hand. */
async function followTutorial(workspace: Workspace): Promise<void> {
  const page = readFileSync(join(ROOT, "docs", "tutorial.md"), "utf8");
  const project = await workspace.project({ peers: true, tools: ["tsx", "typescript", "@types/node"] });
  const files = new Map(typeScriptBlocks(page).map(({ code }) => [fileNameOf(code)!, code]));
  for (const [name, code] of files) project.write(name, code);

  const commands = codeBlocks(page, "sh").flatMap(({ code }) => code.trim().split("\n"));
  for (const command of commands.filter((line) => !line.startsWith("npm install"))) {
    const output = await project.shell(command);
    const program = /^npx tsx (\S+)$/.exec(command)?.[1];
    if (program) assertPrints(output, files.get(program));
    if (command.includes("--test")) assert.match(output, /\bpass 1\b/);
  }
}
