/** An ESLint rule: no file may import itself by any chain of relative imports, those of types included. */
import { existsSync, readFileSync } from "node:fs";
import { dirname, relative, resolve } from "node:path";
import ts from "typescript";

const sourceOf = (from, specifier) => resolve(dirname(from), specifier.replace(/\.js$/, ".ts"));

function importsIn(file, text) {
  return ts
    .preProcessFile(text)
    .importedFiles.filter(({ fileName }) => fileName.startsWith("."))
    .map(({ fileName, pos }) => ({ file: sourceOf(file, fileName), pos }));
}

/** By text, so that an editor's long-lived linter sees each change. */
const parsed = new Map();

function importsOf(file) {
  const text = existsSync(file) ? readFileSync(file, "utf8") : "";
  if (parsed.get(file)?.text !== text) parsed.set(file, { text, imports: importsIn(file, text) });
  return parsed.get(file).imports;
}

function chainBetween(file, goal, seen) {
  if (file === goal) return [file];
  if (seen.has(file)) return undefined;
  seen.add(file);
  for (const next of importsOf(file)) {
    const chain = chainBetween(next.file, goal, seen);
    if (chain) return [file, ...chain];
  }
  return undefined;
}

export default {
  create: (context) => ({
    Program() {
      const { filename, sourceCode, cwd } = context;
      const seen = new Set();
      for (const { file, pos } of importsIn(filename, sourceCode.text)) {
        const names = chainBetween(file, filename, seen)?.map((each) => relative(cwd, each));
        if (names)
          context.report({
            loc: sourceCode.getLocFromIndex(pos),
            message: `This import closes a circle: ${names.join(" > ")}.`,
          });
      }
    },
  }),
};
