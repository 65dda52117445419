/**
 * Writes the public types of each entry point to `api/`, or with `--check` fails if they differ from what is there.
 * A snapshot holds every declaration that an export reaches, without comments, so any change that a user's compiler
 * could notice shows in review.
 */
import { mkdirSync, readFileSync, writeFileSync, existsSync } from "node:fs";
import { dirname, relative, resolve } from "node:path";
import ts from "typescript";
import { ENTRY_POINTS } from "./entry-points.js";

const entries = ENTRY_POINTS.map(({ subpath, targets }) => ({
  name: subpath === "." ? "index" : subpath.slice(2),
  file: resolve(targets.types.default),
}));
const program = ts.createProgram(
  entries.map(({ file }) => file),
  { module: ts.ModuleKind.NodeNext, types: [] },
);
const checker = program.getTypeChecker();
const printer = ts.createPrinter({ removeComments: true });

function target(symbol: ts.Symbol): ts.Symbol {
  return symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
}

/** The top-level statements of this package that declare a symbol. */
function statementsOf(symbol: ts.Symbol): ts.Node[] {
  return (target(symbol).declarations ?? [])
    .map((node) => (ts.isVariableDeclaration(node) ? node.parent.parent : node))
    .filter(
      (node) =>
        node.parent && ts.isSourceFile(node.parent) && relative(".", node.parent.fileName).startsWith("dist"),
    );
}

/** Adds a statement and all that it mentions. */
function reach(statement: ts.Node, found: Set<ts.Node>): void {
  if (found.has(statement)) return;
  found.add(statement);
  const visit = (node: ts.Node): void => {
    const symbol = ts.isIdentifier(node) ? checker.getSymbolAtLocation(node) : undefined;
    for (const other of symbol ? statementsOf(symbol) : []) reach(other, found);
    ts.forEachChild(node, visit);
  };
  visit(statement);
}

/** Each declaration is listed under the first entry point that reaches it. */
const listed = new Set<ts.Node>();

function snapshot(file: string): string {
  const source = program.getSourceFile(file);
  if (!source) throw new Error(`${file} is missing. Run npm run build.`);
  const symbols = checker.getExportsOfModule(checker.getSymbolAtLocation(source)!);
  const before = listed.size;
  // What an entry point adds to a framework's types, such as `req.ancestore`.
  const augmentations = program
    .getSourceFiles()
    .filter(({ fileName }) => dirname(resolve(fileName)) === dirname(file))
    .flatMap(({ statements }) => statements.filter(ts.isModuleDeclaration));
  for (const statement of [...symbols.flatMap(statementsOf), ...augmentations]) reach(statement, listed);
  const texts = [...listed].slice(before).map((node) => {
    const text = printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile());
    return text.replace(/^(export )?(declare )?/, "");
  });
  const names = symbols.map(({ name }) => `  ${name}`).sort();
  return `${[["exports", ...names].join("\n"), ...texts.sort()].join("\n\n")}\n`;
}

mkdirSync("api", { recursive: true });
for (const { name, file } of entries) {
  const [path, text] = [`api/${name}.txt`, snapshot(file)];
  if (!process.argv.includes("--check")) {
    writeFileSync(path, text);
  } else if (!existsSync(path) || readFileSync(path, "utf8") !== text) {
    console.error(
      `The public types differ from ${path}. If that is meant and breaks no program, run npm run api.`,
    );
    process.exitCode = 1;
  }
}
