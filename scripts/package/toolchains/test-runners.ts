/** The recipes of docs/guides/testing.md, each on the test that the page gives. */
import assert from "node:assert/strict";
import type { Check } from "../harness/check.js";
import type { Folder } from "../harness/folder.js";
import { source } from "../harness/programs.js";
import { recipe, steps } from "../harness/recipes.js";
import type { Workspace } from "../harness/workspace.js";
import { newestNode } from "../runtimes.js";
import { writeOneCopy } from "../harness/one-copy.js";

const PAGE = "docs/guides/testing.md";
const TEST = recipe(PAGE, "Vitest", "ts");
const TOUR = `${source("tour")}\ntest("the tour", () => tour(), 120_000);`;

type Dialect = "standard" | "experimental";

export const TEST_RUNNERS: readonly Check[] = [
  { name: "Jest, CommonJS", run: (workspace) => jestInCommonJs(workspace) },
  { name: "Jest, ES modules", slow: true, run: jestInModules },
  ...(["standard", "experimental"] as const).flatMap((dialect): Check[] => [
    { name: `Vitest, ${dialect} decorators`, run: (workspace) => vitest(workspace, dialect) },
    {
      name: `Vitest 5, ${dialect} decorators`,
      slow: true,
      run: (workspace) => vitest(workspace, dialect, "vitest@5"),
    },
  ]),
  {
    name: "Jest, CommonJS, on the newest Node",
    slow: true,
    run: async (workspace) => jestInCommonJs(workspace, await newestNode(workspace)),
  },
];

async function vitest(workspace: Workspace, dialect: Dialect, newer?: string): Promise<void> {
  const { tools, commands } = steps(recipe(PAGE, "Vitest", "sh"));
  let project = await workspace.project({
    type: "module",
    tools: tools.filter((name) => !newer?.startsWith(name)),
  });
  if (newer) {
    project = project.using(await newestNode(workspace));
    project.link("vitest", await workspace.fromNpm(newer));
  }
  if (dialect === "standard") project.write("vitest.config.mjs", recipe(PAGE, "Vitest", "js"));
  else project.write("tsconfig.json", recipe(PAGE, "Vitest", "json"));
  project.write("post.test.ts", TEST);
  project.write("copies.test.js", `import { test } from "vitest";\n${oneCopyTest(project)}`);
  assert.match(await project.shell(commands), /Tests +2 passed \(2\)/);
}

async function jestInCommonJs(workspace: Workspace, ...programs: readonly string[]): Promise<void> {
  const project = await jestProject(workspace, "commonjs");
  project.write("jest.config.js", recipe(PAGE, "Jest", "js"));
  await assertJestPasses(project.using(...programs), steps(recipe(PAGE, "Jest", "sh")).commands, 2);
}

async function jestInModules(workspace: Workspace): Promise<void> {
  const project = await jestProject(workspace, "module");
  project.write("jest.config.js", recipe(PAGE, "Jest", "js", 1));
  project.write("copies.test.js", oneCopyTest(project));
  await assertJestPasses(project, recipe(PAGE, "Jest", "sh", 1), 3);
}

async function jestProject(workspace: Workspace, type: "commonjs" | "module"): Promise<Folder> {
  const project = await workspace.project({
    type,
    peers: true,
    tools: steps(recipe(PAGE, "Jest", "sh")).tools,
  });
  project.write("tsconfig.json", recipe(PAGE, "Jest", "json"));
  project.write("post.test.ts", TEST.replace('"vitest"', '"@jest/globals"'));
  project.write("tour.test.ts", TOUR);
  return project;
}

async function assertJestPasses(project: Folder, commands: string, count: number): Promise<void> {
  const report = await project.shell(`exec 2>&1\n${commands}`);
  assert.match(report, new RegExp(`Tests: +${count} passed, ${count} total`));
}

function oneCopyTest(project: Folder): string {
  return `test("one copy", async () => void (await import("./${writeOneCopy(project)}")), 120_000);`;
}
