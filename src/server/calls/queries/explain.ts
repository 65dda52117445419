/** `explain_options`: ancestore's own plan and counters, in the shapes that Datastore reports its. */
import type { Access, Scan } from "../../../query/plan/access.js";
import type { Plan } from "../../../query/plan/planner.js";
import type { Request } from "../../wire/messages.js";
import type { OpenSearch } from "./open-search.js";

export interface Outcome {
  readonly reply: object;
  readonly results: number;
}

export interface Explainable {
  readonly search: OpenSearch;
  readonly isAggregation: boolean;
  /** The indexes that `run` will read. */
  indexes(): Promise<IndexUse[]>;
  run(): Promise<Outcome>;
}

export interface IndexUse {
  readonly properties: string;
  readonly query_scope: string;
}

/** Datastore bills an aggregation one read for each so many index entries. */
const ENTRIES_PER_READ = 1000;

/** Runs a query, or explains it, or both. */
export async function explained({ explainOptions }: Request, query: Explainable): Promise<object> {
  if (!explainOptions) return (await query.run()).reply;
  const planSummary = { indexesUsed: (await query.indexes()).map(toStruct) };
  if (!explainOptions.analyze) return { explainMetrics: { planSummary } };

  const { context, type } = query.search;
  // The run plans again, and what planning reads must count once.
  context.indexRows = context.entitiesRead = 0;
  const started = process.hrtime.bigint();
  const { reply, results } = await query.run();
  const nanos = process.hrtime.bigint() - started;

  const documents = !query.isAggregation && type === "FULL" ? results : 0;
  const entries = query.isAggregation ? context.indexRows : 0;
  const reads = documents + Math.ceil(entries / ENTRIES_PER_READ);
  const executionStats = {
    resultsReturned: results,
    executionDuration: { seconds: String(nanos / 1_000_000_000n), nanos: Number(nanos % 1_000_000_000n) },
    readOperations: Math.max(reads, 1),
    debugStats: toStruct({
      documents_scanned: context.entitiesRead,
      index_entries_scanned: context.indexRows,
      billing_details: {
        documents_billable: documents,
        index_entries_billable: entries,
        small_ops: query.isAggregation ? 0 : results - documents,
        min_query_cost: reads === 0 ? 1 : 0,
      },
    }),
  };
  return { ...reply, explainMetrics: { planSummary, executionStats } };
}

export function indexesOf({ access, order }: Plan): IndexUse[] {
  const direction = (inverted: boolean): string => (inverted !== order.reverse ? "DESC" : "ASC");
  const uses = scansOf(access).map(({ index }) => {
    const columns = index.columns.map(({ property, inverted }) => `${property} ${direction(inverted)}`);
    return {
      properties: `(${[...columns, `__name__ ${direction(false)}`].join(", ")})`,
      query_scope: index.ancestor ? "Includes ancestors" : "Collection group",
    };
  });
  return [...new Map(uses.map((use) => [JSON.stringify(use), use])).values()];
}

function scansOf(access: Access): Scan[] {
  return access.type === "scan" ? [access] : access.inputs.flatMap(scansOf);
}

/** Datastore gives its counts as text. */
function toStruct(record: object): object {
  const fields = Object.entries(record).map(([name, value]: [string, string | number | object]) => [
    name,
    typeof value === "object" ? { structValue: toStruct(value) } : { stringValue: String(value) },
  ]);
  return { fields: Object.fromEntries(fields) as object };
}
