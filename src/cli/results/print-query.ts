import { runGql } from "../../datastore/queries/gql.js";
import type { Scope } from "../../datastore/scope.js";
import { parseGql } from "../../gql/parse.js";
import type { GqlStatement } from "../../gql/statement.js";
import { GqlSource } from "../../gql/tokens.js";
import { KEY } from "../../indexes/kind-entry.js";
import { Key } from "../../key/key.js";
import { storedKinds } from "../../query/query-context.js";
import { entityToJson } from "../../transfer/json/write-typed.js";
import type { Entity } from "../../value/entity.js";
import { isEmbedded, type Value } from "../../value/value.js";
import { suggestion } from "../arguments/suggest.js";
import { withReadView } from "../read-view.js";
import { safeLines } from "../terminal/safe-text.js";
import { jsonDocument, jsonLine } from "./json-text.js";
import { printRows, records, type Format } from "./print-rows.js";
import type { Rows, Write } from "./rows.js";

export interface Printer {
  readonly format: Format;
  readonly write: Write;
  readonly message: (text: string) => void;
  readonly signal?: AbortSignal;
}

interface Hit {
  readonly entity: Entity | Key;
  readonly score?: number;
  readonly distance?: number;
}

/** Runs a statement on one snapshot. Returns the number of rows, or nothing for an explanation. */
export function printQuery(
  scope: Scope,
  statement: GqlStatement,
  { format, write, message, signal }: Printer,
): Promise<number | undefined> {
  return withReadView(scope, signal, async (view) => {
    const result = await runGql(view, statement);
    if (result.type === "explanation") {
      const { explanation } = result;
      if (format === "jsonl") await write(jsonLine(explanation));
      else await write(format === "json" ? jsonDocument(explanation) : `${safeLines(explanation.text)}\n`);
      return undefined;
    }
    if (result.type === "aggregates") return printRows(records([], [result.values]), format, write);
    // With no models, a result that is not a key is an `Entity`.
    const { projection } = statement;
    const count = await (result.type === "groups"
      ? printRows(records(result.columns, result.rows), format, write)
      : result.type === "hits"
        ? printRows(hitRows(result.rows as Hit[], statement), format, write)
        : printRows(entityRows(result.query as AsyncIterable<Entity | Key>, projection), format, write));
    const absence = count === 0 && (await absenceOf(view, statement));
    if (absence) message(absence);
    return count;
  });
}

/** What to say if the query found nothing because its kind or its namespace is the wrong one. */
async function absenceOf(view: Scope, statement: GqlStatement): Promise<string | undefined> {
  const { kind, ancestor } = statement;
  if (kind === undefined) return undefined;
  const kinds = await storedKinds(await view.entityStore.snapshot());
  if (!kinds.includes(kind)) return `There are no entities of kind ${kind}.${suggestion(kind, kinds)}`;
  // An ancestor brings its own namespace.
  if (ancestor) return undefined;
  const probe = await runGql(view, { ...parseGql(new GqlSource(["SELECT __key__ LIMIT 1"])), kind });
  if (probe.type !== "rows" || (await probe.query.first())) return undefined;
  const where = view.namespace ? `the namespace "${view.namespace}"` : "the default namespace";
  return `There are no entities of kind ${kind} in ${where}. --namespace names another.`;
}

function entityRows(
  items: Rows<Entity | Key>["items"],
  projection: readonly string[] | undefined,
): Rows<Entity | Key> {
  return {
    items,
    columns: projection ?? [KEY],
    open: !projection,
    json: (item) => (item instanceof Key ? item.toString() : entityToJson(item)),
    cells(item) {
      if (item instanceof Key) return new Map([[KEY, item]]);
      const { key, properties } = item;
      if (!projection) return new Map([[KEY, key], ...Object.entries(properties)]);
      return new Map(projection.map((path) => [path, path === KEY ? key : valueAt(properties, path)]));
    },
  };
}

/** A table has the score or the distance first, under a name that no property is likely to have. */
function hitRows(items: readonly Hit[], { projection, ranking }: GqlStatement): Rows<Hit> {
  const entities = entityRows([], projection);
  const name = ranking?.type === "search" ? "score" : "distance";
  return {
    items,
    columns: [`__${name}__`, ...entities.columns],
    open: entities.open,
    json: (hit) => ({ entity: entities.json(hit.entity), [name]: hit[name]! }),
    cells: (hit) => new Map([[`__${name}__`, hit[name]], ...entities.cells(hit.entity)]),
  };
}

function valueAt(value: Value | undefined, path: string): Value | undefined {
  if (Array.isArray(value)) return value.map((item: Value) => valueAt(item, path) ?? null);
  if (!isEmbedded(value)) return undefined;
  if (Object.hasOwn(value, path)) return value[path];
  const dot = path.indexOf(".");
  return dot < 0 ? undefined : valueAt(value[path.slice(0, dot)], path.slice(dot + 1));
}
