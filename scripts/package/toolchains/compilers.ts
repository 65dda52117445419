/** The README's example under each compiler, in each dialect of decorators. */
import assert from "node:assert/strict";
import { ROOT } from "../../run.js";
import type { Check } from "../harness/check.js";
import type { Folder } from "../harness/folder.js";
import { WITHOUT_NESTJS } from "../harness/one-copy.js";
import { source } from "../harness/programs.js";
import { assertPrints, COMMONJS_EXAMPLE, EXAMPLE, recipe, steps } from "../harness/recipes.js";
import type { Workspace } from "../harness/workspace.js";
import { newestNode } from "../runtimes.js";

/** With no ambient types and no skipLibCheck, the package's declarations have to stand on their own. */
const STANDARD = { target: "es2022", module: "nodenext", strict: true, skipDefaultLibCheck: true, types: [] };
const EXPERIMENTAL = { ...STANDARD, experimentalDecorators: true };
const DESIGN_TYPES = { ...EXPERIMENTAL, emitDecoratorMetadata: true };
const NODE10 = { ...DESIGN_TYPES, module: "commonjs", moduleResolution: "node10", esModuleInterop: true };

/** A library that exports what a call returned needs a public name for its type. */
const EXPORTED_RESULTS = `
  import { or, Query } from "ancestore";
  export const titles = Query.from(Post).select("title");
  export const either = or(["title", "=", "a"], ["title", "=", "b"]);
  export const results = async () => ({
    path: ada.path,
    ids: await db.allocateIds(Post, { size: 1 }),
    page: await db.query(titles).page(),
    explained: { ...(await db.query(Post).explain()) },
    checked: { ...(await db.check()) },
    upkeep: [await db.indexes(), await db.stats(), await db.sweep(), db.cacheStats()] as const,
    compacted: await Datastore.compact("."),
    changes: db.changes(),
  });`;

export const COMPILERS: readonly Check[] = [
  {
    name: "tsc, standard decorators, with declarations of exported results",
    run: (workspace) => underTsc(workspace, { ...STANDARD, declaration: true }, EXAMPLE + EXPORTED_RESULTS),
  },
  { name: "tsc, experimental decorators", slow: true, run: (workspace) => underTsc(workspace, EXPERIMENTAL) },
  {
    name: "tsc, experimental decorators with design types",
    run: (workspace) => underTsc(workspace, DESIGN_TYPES),
  },
  { name: "tsc --init, as in the README", run: (workspace) => fromInit(workspace) },
  { name: "tsc --init, TypeScript 5", slow: true, run: (workspace) => fromInit(workspace, "typescript@5") },
  { name: "tsc --init, TypeScript 7", slow: true, run: (workspace) => fromInit(workspace, "typescript@7") },
  {
    name: "tsc, CommonJS with node16",
    run: (workspace) => asCommonJs(workspace, { ...EXPERIMENTAL, module: "node16" }),
  },
  {
    name: "tsc, CommonJS with node10",
    run: (workspace) => asCommonJs(workspace, { ...NODE10, ignoreDeprecations: "6.0", skipLibCheck: true }),
  },
  {
    name: "tsc, CommonJS with node10, TypeScript 5",
    slow: true,
    run: (workspace) => asCommonJs(workspace, NODE10, "typescript@5"),
  },
  {
    name: "tsx, standard decorators",
    run: (workspace) => underTsx(workspace, STANDARD, "blog.mts", EXAMPLE),
  },
  {
    name: "tsx, experimental decorators",
    run: (workspace) => underTsx(workspace, EXPERIMENTAL, "blog.mts", EXAMPLE),
  },
  { name: "tsx, CommonJS", run: (workspace) => underTsx(workspace, STANDARD, "blog.ts", COMMONJS_EXAMPLE) },
  {
    name: "tsx, a .cts file on the newest Node",
    slow: true,
    run: async (workspace) =>
      underTsx(workspace, STANDARD, "blog.cts", COMMONJS_EXAMPLE, await newestNode(workspace)),
  },
];

async function underTsc(workspace: Workspace, compilerOptions: object, code = EXAMPLE): Promise<void> {
  const project = await workspace.project({ type: "module", tools: ["typescript"] });
  project.write("tsconfig.json", { compilerOptions });
  project.write("blog.ts", code);
  await project.run("tsc");
  assertPrints(await project.run("node", "blog.js"));
}

async function underTsx(
  workspace: Workspace,
  compilerOptions: object,
  file: string,
  code: string,
  ...programs: readonly string[]
): Promise<void> {
  const project = (await workspace.project({ tools: ["tsx"] })).using(...programs);
  project.write("tsconfig.json", { compilerOptions });
  project.write(file, code);
  assertPrints(await project.run("tsx", file));
}

async function fromInit(workspace: Workspace, compiler?: string): Promise<string> {
  const { tools, commands } = steps(recipe("README.md", "Install", "sh", 1));
  assert.deepEqual(tools, ["typescript"]);
  const project = await workspace.project({ type: "commonjs" });
  await addCompiler(project, workspace, compiler);
  project.write("blog.ts", EXAMPLE);
  assertPrints(await project.shell(commands));
  return (await project.run("tsc", "--version")).trim();
}

/** Every entry point must have types, and those of the frameworks must gain `request.ancestore`. */
async function asCommonJs(workspace: Workspace, options: object, compiler?: string): Promise<void> {
  const project = await workspace.project({ type: "commonjs", peers: true, tools: ["@types/node"] });
  await addCompiler(project, workspace, compiler);
  project.write("tsconfig.json", { compilerOptions: { ...options, types: ["node"] } });
  project.write("blog.ts", COMMONJS_EXAMPLE);
  project.write("web.ts", `${source("web")}\nvoid web();`);
  const entries = WITHOUT_NESTJS.map(({ specifier }, n) => `export * as entry${n} from "${specifier}";`);
  project.write("entries.ts", entries.join("\n"));
  await project.run("tsc");
  assert.match(project.read("blog.js"), /require\("ancestore"\)/);
  assertPrints(await project.run("node", "blog.js"));
  await project.run("node", "web.js");
}

async function addCompiler(project: Folder, workspace: Workspace, spec?: string): Promise<void> {
  project.link("typescript", spec ? await workspace.fromNpm(spec) : ROOT);
}
