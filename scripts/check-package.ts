/** Installs the package as a user would, in an empty folder, and runs the README's example every supported way. */
import assert from "node:assert/strict";
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { parseArgs } from "node:util";
import { typeScriptBlocks } from "./code-blocks.js";
import { node, npm, ROOT } from "./run.js";

const { resolve } = createRequire(import.meta.url);
const TSC = resolve("typescript/bin/tsc");
const TSX = resolve("tsx/cli");

/** With no ambient types and no skipLibCheck, the package's declarations have to stand on their own. */
const COMPILER_OPTIONS = {
  target: "es2022",
  module: "nodenext",
  strict: true,
  skipLibCheck: false,
  types: [],
};
const STANDARD = {};
const EXPERIMENTAL = { experimentalDecorators: true };
const DESIGN_TYPES = { ...EXPERIMENTAL, emitDecoratorMetadata: true };

const { values: options } = parseArgs({ options: { git: { type: "boolean" } } });
const example = typeScriptBlocks(readFileSync(join(ROOT, "README.md"), "utf8"))[0]?.code ?? "";
const promised = Array.from(example.matchAll(/\/\/ prints: (.*)/g), ([, line]) => line);
assert(
  promised.length > 0,
  'The first example of the README needs a "// prints:" comment to be checked against.',
);

const project = mkdtempSync(join(tmpdir(), "ancestore-package-"));
try {
  const source = options.git ? `git+${pathToFileURL(ROOT).href}` : pack();
  writeFileSync(join(project, "package.json"), JSON.stringify({ private: true }));
  npm(["install", "--no-audit", "--no-fund", "--prefer-offline", source], project);
  console.log(`Installed ${source}`);

  check("tsc, standard decorators", (folder) => underTsc(folder, STANDARD));
  check("tsc, experimental decorators", (folder) => underTsc(folder, EXPERIMENTAL));
  check("tsc, experimental decorators with design types", (folder) => underTsc(folder, DESIGN_TYPES));
  check("tsx, standard decorators", (folder) => underTsx(folder, STANDARD));
  check("tsx, experimental decorators", (folder) => underTsx(folder, EXPERIMENTAL));
  check("tsc, require() from CommonJS", fromCommonJs);
  check("tsc, declarations of exported results", withDeclarations);
} finally {
  rmSync(project, { recursive: true, force: true });
}

function pack(): string {
  npm(["pack", "--pack-destination", project], ROOT);
  const [tarball] = readdirSync(project);
  assert(tarball, "npm pack wrote no tarball.");
  return join(project, tarball);
}

/** Runs the example in a folder of its own, and compares its output with what its comments promise. */
function check(name: string, runExample: (folder: string) => string): void {
  const folder = join(project, name.replace(/\W+/g, "-"));
  mkdirSync(folder);
  try {
    assert.deepEqual(runExample(folder).trimEnd().split("\n"), promised);
    console.log(`ok      ${name}`);
  } catch (error) {
    console.error(`FAILED  ${name}\n${String(error)}`);
    process.exitCode = 1;
  }
}

function underTsc(folder: string, dialect: object): string {
  writeProgram(folder, "example.mts", example, dialect);
  node([TSC], folder);
  return node(["example.mjs"], folder);
}

function underTsx(folder: string, dialect: object): string {
  writeProgram(folder, "example.mts", example, dialect);
  return node([TSX, "example.mts"], folder);
}

/** tsc turns the import into require(). CommonJS has no top-level await, so the rest goes in a function. */
function fromCommonJs(folder: string): string {
  const wrapped = `${example.replace("\n\n", "\nvoid (async () => {\n")}})();\n`;
  writeProgram(folder, "example.cts", wrapped, EXPERIMENTAL);
  node([TSC], folder);
  assert.match(readFileSync(join(folder, "example.cjs"), "utf8"), /require\("ancestore"\)/);
  return node(["example.cjs"], folder);
}

/** A library that exports what a call returned needs a public name for its type. */
function withDeclarations(folder: string): string {
  const exported = `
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
  writeProgram(folder, "example.mts", example + exported, { declaration: true });
  node([TSC], folder);
  return node(["example.mjs"], folder);
}

function writeProgram(folder: string, file: string, code: string, dialect: object): void {
  const config = { compilerOptions: { ...COMPILER_OPTIONS, ...dialect }, files: [file] };
  writeFileSync(join(folder, "tsconfig.json"), JSON.stringify(config));
  writeFileSync(join(folder, file), code);
}
