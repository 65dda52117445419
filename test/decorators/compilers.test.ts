import { execFile } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import ts from "typescript";
import { afterAll, beforeAll, expect, test } from "vitest";
import { ROOT } from "../support/child.js";

interface Build {
  readonly name: string;
  readonly compiler: "tsc" | "tsx";
  readonly options: Record<string, boolean>;
  /** Every decorated field becomes an `accessor`. */
  readonly accessors?: boolean;
}

interface Report {
  readonly behaviour: unknown;
  readonly wrongTypes: string[];
  readonly rows: [key: string, value: string][];
}

const legacy = { experimentalDecorators: true };
const withTypes = { ...legacy, emitDecoratorMetadata: true };
const assigned = { useDefineForClassFields: false };

const BUILDS: Build[] = [
  { name: "tsc with standard decorators", compiler: "tsc", options: {} },
  { name: "tsc with standard decorators on accessors", compiler: "tsc", options: {}, accessors: true },
  { name: "tsc with experimental decorators", compiler: "tsc", options: legacy },
  { name: "tsc with design types", compiler: "tsc", options: withTypes },
  {
    name: "tsc with design types and assigned fields",
    compiler: "tsc",
    options: { ...withTypes, ...assigned },
  },
  { name: "tsx with standard decorators", compiler: "tsx", options: {} },
  {
    name: "tsx with experimental decorators and assigned fields",
    compiler: "tsx",
    options: { ...legacy, ...assigned },
  },
];

const COMMON = { target: "es2022", module: "nodenext", strict: true, skipLibCheck: true, types: ["node"] };
const SOURCE = readFileSync(new URL("fixtures/program.ts", import.meta.url), "utf8");
const DECORATED_FIELD = /^( {2}@.*\)) (?=\w+!?:)/gm;

let home: string;
const reports = new Map<Build, Promise<Report>>();
const parsed = new Map<string, ts.SourceFile | undefined>();

const node = async (args: string[], cwd: string) =>
  (await promisify(execFile)(process.execPath, args, { cwd })).stdout;

// A built copy of the package, which the programs inside it import by its name.
beforeAll(async () => {
  home = mkdtempSync(join(tmpdir(), "ancestore-"));
  const manifest = { name: "ancestore", type: "module", exports: "./dist/src/index.js" };
  writeFileSync(join(home, "package.json"), JSON.stringify(manifest));
  symlinkSync(join(ROOT, "node_modules"), join(home, "node_modules"), "junction");
  const tsc = join(ROOT, "node_modules/typescript/bin/tsc");
  const into = ["--outDir", "--declarationDir"].flatMap((flag) => [flag, join(home, "dist")]);
  await node([tsc, "-p", "tsconfig.build.json", "--noCheck", ...into], ROOT);
});

afterAll(() => rmSync(home, { recursive: true, force: true }));

/** Type-checks and emits. The compiles share the declaration files, whose parsing is most of the work. */
function compile(directory: string, file: string, json: object): void {
  const { options } = ts.convertCompilerOptionsFromJson(json, directory);
  const host = ts.createCompilerHost(options);
  const { getSourceFile } = host;
  host.getSourceFile = (name, version) => {
    if (!parsed.has(name)) parsed.set(name, getSourceFile(name, version));
    return parsed.get(name);
  };
  const program = ts.createProgram([file], options, host);
  expect(ts.formatDiagnostics(ts.getPreEmitDiagnostics(program), host)).toBe("");
  program.emit();
}

async function run(build: Build): Promise<Report> {
  const directory = join(home, `build-${BUILDS.indexOf(build)}`);
  const file = join(directory, "program.ts");
  const compilerOptions = { ...COMMON, ...build.options };
  const source = build.accessors ? SOURCE.replace(DECORATED_FIELD, "$1 accessor ") : SOURCE;
  if (build.accessors) expect(source).toContain("@Id() accessor name");
  mkdirSync(directory);
  writeFileSync(file, source);
  writeFileSync(join(directory, "tsconfig.json"), JSON.stringify({ compilerOptions }));
  if (build.compiler === "tsc") compile(directory, file, compilerOptions);
  return JSON.parse(
    await node(build.compiler === "tsc" ? ["program.js"] : ["--import", "tsx", file], directory),
  );
}

function reportOf(build: Build): Promise<Report> {
  if (!reports.has(build)) reports.set(build, run(build));
  return reports.get(build)!;
}

test.each(BUILDS.map((build) => [build.name, build] as const))(
  "a program built by %s behaves like the others and stores the same bytes",
  async (_, build) => {
    const { behaviour, wrongTypes, rows } = await reportOf(build);
    expect(behaviour).toEqual({
      keys: ["/Tag:go", "/Tag:go/Posts:1", "/Tag:go/Posts:2"],
      loaded: [1, 1, 1, 1000, "bigint", "undefined"],
      classes: [true, true, true],
      found: [1, 1],
      clash: ["ALREADY_EXISTS", 0],
      undeclaredClass: "INVALID_VALUE",
      printed: [],
      calls: ["load", "load", "delete"],
    });
    expect(rows.filter(([key]) => key.startsWith("\x02"))).toHaveLength(3);
    expect(rows).toEqual((await reportOf(BUILDS[0]!)).rows);
    // All that design types add.
    expect(wrongTypes).toEqual(
      build.options.emitDecoratorMetadata ? ["INVALID_VALUE", "INVALID_KEY"] : ["stored", "stored"],
    );
  },
);
