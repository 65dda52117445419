import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import ts from "typescript";
import { expect, test } from "vitest";
import { typeScriptBlocks } from "../../scripts/code-blocks.js";
import { ROOT } from "../support/child.js";

const docs = readdirSync(join(ROOT, "docs"), { recursive: true, encoding: "utf8" }).filter((name) =>
  name.endsWith(".md"),
);
const pages = ["README.md", "CONTRIBUTING.md", ...docs.map((name) => `docs/${name}`)];
const read = (page: string) => readFileSync(resolve(ROOT, page), "utf8");
const prose = (page: string) => read(page).replace(/^ *(`{3,})[^]*?^ *\1/gm, "");

/** Type-checks files that exist only in memory, as modules of one program with the project's settings. */
function typeErrors(files: ReadonlyMap<string, string>, overrides: ts.CompilerOptions = {}): string[] {
  const { config } = ts.readConfigFile(join(ROOT, "tsconfig.json"), ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, ROOT);
  options.moduleDetection = ts.ModuleDetectionKind.Force;
  const host = ts.createCompilerHost(options);
  host.readFile = (path) => files.get(resolve(path)) ?? ts.sys.readFile(path);
  const program = ts.createProgram([...files.keys()], { ...options, ...overrides }, host);
  return [...files.keys()].flatMap((path) => {
    const file = program.getSourceFile(path)!;
    const errors = [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)];
    return errors.map((error) => ts.formatDiagnostic(error, host).trim());
  });
}

/** The fragments that GitHub gives a page's headings. */
function anchors(page: string): string[] {
  return Array.from(prose(page).matchAll(/^#+ (.*)/gm), ([, heading = ""]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, "")
      .replaceAll(" ", "-"),
  );
}

function examplesIn(pages: readonly string[]): Map<string, string> {
  const files = new Map<string, string>();
  for (const page of pages) {
    // The padding makes an error's line number that of the page.
    for (const { code, line } of typeScriptBlocks(read(page)))
      files.set(join(ROOT, `${page}.${line}.ts`), "\n".repeat(line - 1) + code);
  }
  expect(files.size).toBeGreaterThan(0);
  return files;
}

/** Only `experimentalDecorators` has decorators on parameters. */
const NESTJS = "docs/guides/nestjs.md";
/** Its files import each other. `npm run check:package` compiles and runs them. */
const TUTORIAL = "docs/tutorial.md";

test("the NestJS examples compile in the dialect that NestJS needs", () => {
  expect(typeErrors(examplesIn([NESTJS]), { experimentalDecorators: true })).toEqual([]);
});

test("every other TypeScript example in the README and the docs compiles on its own", () => {
  const files = examplesIn(pages.filter((page) => page !== NESTJS && page !== TUTORIAL));
  files.set(join(ROOT, "wrong.ts"), 'import { Key } from "ancestore"; Key.of(1);');

  const errors = typeErrors(files);
  expect(errors.pop()).toMatch(/wrong\.ts.*'number' is not assignable/);
  expect(errors).toEqual([]);
}, 180_000);

test("every relative link leads to a file, and to a heading if it names one", () => {
  const links = pages.flatMap((page) => {
    const found = prose(page)
      .replace(/`[^`\n]*`/g, "")
      .matchAll(/\]\((?![a-z]+:)([^)\s]+)/g);
    return Array.from(found, ([, target = ""]) => ({ page, target }));
  });
  expect(links).not.toEqual([]);

  const broken = links.filter(({ page, target }) => {
    const [path, fragment] = target.split("#");
    const file = path ? join(ROOT, dirname(page), path) : join(ROOT, page);
    return !existsSync(file) || (fragment !== undefined && !anchors(file).includes(fragment));
  });
  expect(broken).toEqual([]);
});
