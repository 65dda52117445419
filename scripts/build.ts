/**
 * Builds `dist`: ES modules for bundlers and the command line, and in `dist/cjs` the CommonJS that programs load.
 *
 * A program must never hold two copies of a class, so `import` gets a wrapper around what `require` gets. The other way
 * round would not do: Jest cannot require an ES module, and tsx compiles a second copy of one. For the same reason there
 * is one set of declarations.
 *
 * The CommonJS is joined into a few files, since finding and reading 250 would take most of an import's time.
 */
import { chmodSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, dirname, join, posix } from "node:path";
import { rolldown } from "rolldown";
import type TypeScript from "typescript";
import { buildStudio } from "./build-studio.js";
import { ENTRY_POINTS, type Targets } from "./entry-points.js";
import { node, ROOT } from "./run.js";

const require = createRequire(import.meta.url);
const ts = require("typescript") as typeof TypeScript;

const DIST = join(ROOT, "dist");
const COMMONJS = join(DIST, "cjs");
/** It runs only as a program, so it needs no copy. */
const COMMAND_LINE = join("src", "cli");

const JOINING = { platform: "node", external: /^[^./](?!:)/, treeshake: false } as const;

rmSync(DIST, { recursive: true, force: true });
node([require.resolve("typescript/bin/tsc"), "-p", "tsconfig.build.json"], ROOT);
rmSync(join(COMMONJS, COMMAND_LINE), { recursive: true });

const input = Object.fromEntries(
  ENTRY_POINTS.map(({ targets }) => [posix.relative("dist", targets.module), join(ROOT, targets.module)]),
);
const bundle = await rolldown({ input, ...JOINING });
const { output } = await bundle.generate({
  entryFileNames: "[name]",
  chunkFileNames: "parts/[name].js",
  minifyInternalExports: false,
});
for (const file of output) if (file.type === "chunk") writeAsCommonJs(file.fileName, file.code);
writeFileSync(join(COMMONJS, "package.json"), '{ "type": "commonjs" }\n');
for (const { targets } of ENTRY_POINTS) writeWrappers(targets);
await joinCommandLine();
await buildStudio();

/** The joined files take the place of its modules, for the same reason. */
async function joinCommandLine(): Promise<void> {
  const directory = join(DIST, COMMAND_LINE);
  const { output } = await (
    await rolldown({ input: join(directory, "main.js"), ...JOINING })
  ).generate({ minifyInternalExports: false });
  rmSync(directory, { recursive: true });
  mkdirSync(directory);
  for (const file of output)
    if (file.type === "chunk") writeFileSync(join(directory, file.fileName), file.code);
  chmodSync(join(directory, "main.js"), 0o755);
}

function writeAsCommonJs(file: string, code: string): void {
  const source = code.replaceAll("import.meta.url", 'require("node:url").pathToFileURL(__filename).href');
  const { outputText } = ts.transpileModule(source, {
    fileName: file,
    // The comments that an editor shows are in the declarations.
    compilerOptions: { module: ts.ModuleKind.CommonJS, target: ts.ScriptTarget.ES2022, removeComments: true },
  });
  mkdirSync(dirname(join(COMMONJS, file)), { recursive: true });
  writeFileSync(join(COMMONJS, file), outputText);
}

function writeWrappers(targets: Targets): void {
  const wrapped = `"./${basename(targets.default)}"`;
  // With `export *`, the marker `__esModule` would become an export.
  const names = Object.keys(require(join(ROOT, targets.default)) as object);
  writeFileSync(join(ROOT, targets.import), `export { ${names.join(", ")} } from ${wrapped};\n`);
  writeFileSync(join(ROOT, targets.types.import), `export * from ${wrapped};\n`);
}
