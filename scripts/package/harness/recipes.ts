/** The docs' own code blocks. The checks run these, so the docs cannot drift from what works. */
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { codeBlocks } from "../../code-blocks.js";
import { ROOT } from "../../run.js";

/** A block in a language, counted from 0, between a heading and the next one. */
export function recipe(page: string, heading: string, language: string, index = 0): string {
  const sections = readFileSync(join(ROOT, page), "utf8").split(/^#+ /m);
  const section = sections.find((text) => text.startsWith(`${heading}\n`)) ?? "";
  const block = codeBlocks(section, language)[index];
  assert(block, `${page} has no ${language} block number ${index} under "${heading}".`);
  return block.code;
}

/** Parts a shell block into the tools that it installs, which the checks have at hand, and its other commands. */
export function steps(block: string): { tools: string[]; commands: string } {
  const install = /^npm install -D (.*)\n/m;
  const specs = install.exec(block)?.[1]?.split(" ") ?? [];
  return { tools: specs.map((spec) => spec.replace(/(?<=.)@.*/, "")), commands: block.replace(install, "") };
}

/** The README's first example. */
export const EXAMPLE: string = recipe("README.md", "ancestore", "ts");

/** CommonJS has no top-level await, so what follows the imports goes in a function. */
export const COMMONJS_EXAMPLE = `${EXAMPLE.replace("\n\n", "\nvoid (async () => {\n")}})();\n`;

/** Asserts that output ends with what the `// prints:` comments of a program promise. */
export function assertPrints(output: string, program: string = EXAMPLE): void {
  const promised = Array.from(program.matchAll(/\/\/ prints: (.*)/g), ([, line]) => line);
  assert(promised.length > 0, 'The example needs a "// prints:" comment to be checked against.');
  assert.deepEqual(output.trimEnd().split("\n").slice(-promised.length), promised);
}
