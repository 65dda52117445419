/** Reads the line of an export that describes a kind. */
import { describe, quote } from "../../describe.js";
import type { IndexDefinition, OnDelete, ReferenceRule } from "../../indexes/kind-entry.js";
import type { SearchDefinition } from "../../indexes/search/search-index.js";
import { Key } from "../../key/key.js";
import { LIMITS } from "../../limits.js";
import { badFile } from "../faults.js";
import type { IncomingKind } from "../incoming.js";
import { checkFields, flag, list, wrong, type Fields } from "./fields.js";
import { EXPORT_VERSION } from "./writer.js";

const ON_DELETE: readonly OnDelete[] = ["restrict", "cascade", "clear"];
const KIND_FIELDS = ["kind", "lastId", "indexed", "excluded", "indexes", "expiresAt"];

export function readKind(json: Fields, version: number): IncomingKind {
  checkFields(
    json,
    version === EXPORT_VERSION.plain ? KIND_FIELDS : [...KIND_FIELDS, "references", "searches"],
  );
  const {
    lastId = 0,
    indexed = [],
    excluded = [],
    indexes = [],
    references = [],
    searches = [],
    expiresAt,
  } = json;
  const { kind } = Key.of(json.kind as string);
  if (typeof lastId !== "number" || !Number.isSafeInteger(lastId) || lastId < 0)
    throw wrong("lastId", "a count", lastId);
  const paths = list("indexed", indexed).map(readPath);
  return {
    kind,
    lastId,
    declared: Object.keys(json).some((name) => name !== "kind" && name !== "lastId"),
    indexed: paths,
    excluded: list("excluded", excluded).map(readPath),
    indexes: list("indexes", indexes).map(readIndex),
    references: list("references", references).map((rule) => readRule(rule, paths)),
    searches: list("searches", searches).map(readSearch),
    expiresAt: expiresAt === undefined ? undefined : readPath(expiresAt),
  };
}

function readIndex(json: unknown): IndexDefinition {
  checkFields(json, ["columns", "ancestor", "unique"]);
  const columns = list("columns", json.columns).map((column) => {
    checkFields(column, ["property", "descending"]);
    return { property: readPath(column.property), descending: flag("descending", column.descending) };
  });
  const [ancestor, unique] = [flag("ancestor", json.ancestor), flag("unique", json.unique)];
  if (columns.length === 0) throw badFile("An index needs a column.");
  if (ancestor && unique) throw badFile("A unique index cannot be an ancestor index.");
  return { columns, ancestor, unique };
}

function readRule(json: unknown, indexed: readonly string[]): ReferenceRule {
  checkFields(json, ["property", "target", "onDelete"]);
  const property = readPath(json.property);
  const onDelete = ON_DELETE.find((action) => action === json.onDelete);
  if (!onDelete) throw wrong("onDelete", `one of ${ON_DELETE.map(quote).join(", ")}`, json.onDelete);
  if (!indexed.includes(property))
    throw badFile(`${quote(property)} has a rule, so it must be among "indexed".`);
  return { property, target: Key.of(json.target as string).kind, onDelete };
}

function readSearch(json: unknown): SearchDefinition {
  checkFields(json, ["type", "fields", "property", "dimensions"]);
  const { type, dimensions } = json;
  if (type === "spatial") return { type, property: readPath(json.property) };
  if (type === "text") return { type, fields: list("fields", json.fields).map(readSearched) };
  if (type !== "vector") throw wrong("type", '"text", "vector" or "spatial"', type);
  if (
    typeof dimensions !== "number" ||
    !Number.isInteger(dimensions) ||
    dimensions < 1 ||
    dimensions > LIMITS.vectorDimensions
  )
    throw wrong("dimensions", `from 1 to ${LIMITS.vectorDimensions}`, dimensions);
  return { type, property: readPath(json.property), dimensions };
}

function readSearched(json: unknown): { property: string; weight: number } {
  checkFields(json, ["property", "weight"]);
  const { weight } = json;
  if (typeof weight !== "number" || weight < LIMITS.leastWeight || weight > LIMITS.greatestWeight)
    throw wrong("weight", `from ${LIMITS.leastWeight} to ${LIMITS.greatestWeight}`, weight);
  return { property: readPath(json.property), weight };
}

function readPath(json: unknown): string {
  if (typeof json === "string" && json !== "" && json.isWellFormed()) return json;
  throw badFile(`Expected the path of a property, got ${describe(json)}.`);
}
