import { checkFunction, checkOptions, checkSignal, invalidArgument } from "../arguments.js";
import type { Datastore } from "../datastore/datastore.js";
import { parseText, runGql, type RunGqlOptions } from "../datastore/queries/gql.js";
import { withReadView } from "../datastore/reads/read-view.js";
import { describe } from "../describe.js";
import { invalidQuery } from "../query/query-spec.js";
import { checkScope } from "./check-arguments.js";
import { rowsOf } from "./results/query-rows.js";
import { ROW_FORMATS, writeRows } from "./results/write-rows.js";

/** The format that {@link exportQuery} writes, and the values that its GQL is given. */
export interface ExportQueryOptions extends RunGqlOptions {
  /** The default is `jsonl`. */
  readonly format?: "csv" | "json" | "jsonl" | undefined;
  /** Stops it, with the signal's reason. */
  readonly signal?: AbortSignal | undefined;
}

/**
 * Streams the results of GQL as text, from one snapshot, as `ancestore query` prints them: with stored names, and
 * hidden properties included. It waits for each `write` that returns a promise.
 *
 * @example
 * await exportQuery(db, "SELECT * FROM Order", (text) => file.write(text), { format: "csv" });
 */
export async function exportQuery(
  db: Datastore,
  gql: string,
  write: (text: string) => unknown,
  options: ExportQueryOptions = {},
): Promise<{ rows: number }> {
  const scope = checkScope("exportQuery", db, undefined).withoutModels();
  checkFunction("exportQuery's third argument", write);
  checkOptions("exportQuery", options, ["format", "bindings", "signal"]);
  const { format = "jsonl", bindings, signal } = options;
  if (!ROW_FORMATS.includes(format))
    throw invalidArgument(`exportQuery's format is csv, json or jsonl, got ${describe(format)}.`);
  const statement = parseText("exportQuery", scope, gql, bindings);
  return scope.run("exportQuery", () =>
    withReadView(scope, checkSignal(signal), async (view) => {
      const result = await runGql(view, statement);
      if (result.type === "explanation") throw invalidQuery("EXPLAIN gives no rows to export.");
      return {
        rows: await writeRows(rowsOf(result, statement), format, async (text) => void (await write(text))),
      };
    }),
  );
}
