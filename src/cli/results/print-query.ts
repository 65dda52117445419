import { runGql } from "../../datastore/queries/gql.js";
import { withReadView } from "../../datastore/reads/read-view.js";
import type { Scope } from "../../datastore/scope.js";
import { parseGql } from "../../gql/parse.js";
import type { GqlStatement } from "../../gql/statement.js";
import { GqlSource } from "../../gql/tokens.js";
import { storedKinds } from "../../query/query-context.js";
import { safeLines } from "../../safe-text.js";
import { rowsOf } from "../../transfer/results/query-rows.js";
import type { Write } from "../../transfer/results/rows.js";
import { suggestion } from "../arguments/suggest.js";
import { jsonDocument, jsonLine } from "./json-text.js";
import { printRows, type Format } from "./print-rows.js";

export interface Printer {
  readonly format: Format;
  readonly write: Write;
  readonly message: (text: string) => void;
  readonly signal?: AbortSignal;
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
    const count = await printRows(rowsOf(result, statement), format, write);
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
  if (probe.type !== "query" || (await probe.query.first())) return undefined;
  const where = view.namespace ? `the namespace "${view.namespace}"` : "the default namespace";
  return `There are no entities of kind ${kind} in ${where}. --namespace names another.`;
}
