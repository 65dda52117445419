/** Checks what a program passes to `importFile` and `exportFile`. */
import { fileURLToPath } from "node:url";
import { checkFunction, checkInteger, checkOptions, invalidArgument } from "../arguments.js";
import { Datastore } from "../datastore/datastore.js";
import { Handle } from "../datastore/handle.js";
import { scopeOf } from "../datastore/reads/lookups.js";
import type { Scope } from "../datastore/scope.js";
import { describe, quote } from "../describe.js";
import { isPlainObject } from "../value/value.js";
import type { ExportOptions, ImportOptions } from "./options.js";
import { spellOption } from "./spelling.js";
import { DATE_ORDERS, DECIMALS, FORMATS, isDelimiter, QUOTES, TYPES } from "./table/table.js";

export const EXPORT_FORMATS = ["jsonl", "managed"] as const;

type Rule = (what: string, value: unknown) => unknown;

const isText = (value: unknown): value is string => typeof value === "string";
const isTextList = (value: unknown): value is string[] =>
  Array.isArray(value) && Array.from<unknown>(value).every(isText);

const text = rule("a string", isText);
const texts = rule("a string or an array of strings", (value) => isText(value) || isTextList(value));
const flag = rule("true or false", (value) => typeof value === "boolean");
const line: Rule = (what, value) => checkInteger(what, value, 1);

const TABLE_RULES = {
  id: text,
  types(what: string, value: unknown): void {
    rule('an object such as { zip: "string" }', isPlainObject)(what, value);
    for (const [column, type] of Object.entries(value as object))
      oneOf(TYPES)(`The type of ${quote(column)} in ${what}`, type);
  },
  null: texts,
  dates: oneOf(DATE_ORDERS),
  decimal: oneOf(DECIMALS),
  format: oneOf(FORMATS),
  encoding: text,
  delimiter: rule(
    "one character, other than a quotation mark or a line end",
    (value) => isText(value) && isDelimiter(value),
  ),
  quotes: oneOf(QUOTES),
  headerLine: line,
  lastLine: line,
  columns: rule("an array of one name or more", (value) => isTextList(value) && value.length > 0),
  keepCase: flag,
  guarded: flag,
};

const IMPORT_RULES: Record<keyof ImportOptions, Rule> = {
  kind: text,
  namespace: text,
  dryRun: flag,
  onNote: checkFunction,
  onProgress: checkFunction,
  ...TABLE_RULES,
};

const EXPORT_RULES: Record<keyof ExportOptions, Rule> = {
  format: oneOf(EXPORT_FORMATS),
  kind: texts,
  namespace: text,
  onNote: checkFunction,
  onProgress: checkFunction,
};

export function checkImportOptions(options: ImportOptions): void {
  checkRules("importFile", options, IMPORT_RULES);
  if (options.kind !== undefined) return;
  const [misplaced] =
    Object.entries(options).find(([name, value]) => name in TABLE_RULES && value !== undefined) ?? [];
  if (misplaced) throw invalidArgument(`importFile's ${misplaced} needs ${spellOption("kind")}.`);
}

export function checkExportOptions(options: ExportOptions): void {
  checkRules("exportFile", options, EXPORT_RULES);
}

export function checkFilePath(what: string, path: unknown): string {
  if (path instanceof URL && path.protocol === "file:") return fileURLToPath(path);
  if (isText(path) && path !== "" && !path.includes("\0")) return path;
  throw invalidArgument(`${what} takes the path of a file, or a file: URL, got ${describe(path)}.`);
}

/** The scope of a database or a view, narrowed to a namespace if one is named. */
export function checkScope(what: string, db: unknown, namespace: string | undefined): Scope {
  if (db instanceof Datastore) return scopeOf(namespace === undefined ? db : db.namespace(namespace));
  throw invalidArgument(
    db instanceof Handle
      ? `${what} cannot run in a transaction. Pass the database.`
      : `${what} takes an open Datastore, got ${describe(db)}.`,
  );
}

function checkRules(what: string, options: object, rules: Record<string, Rule>): void {
  checkOptions(what, options, Object.keys(rules));
  for (const [name, value] of Object.entries(options))
    if (value !== undefined) rules[name]!(`${what}'s ${name}`, value);
}

function rule(expected: string, holds: (value: unknown) => boolean): Rule {
  return (what, value) => {
    if (!holds(value)) throw invalidArgument(`${what} must be ${expected}, got ${describe(value)}.`);
  };
}

function oneOf(choices: readonly string[]): Rule {
  return rule(`one of ${choices.map(quote).join(", ")}`, (value) => isText(value) && choices.includes(value));
}
