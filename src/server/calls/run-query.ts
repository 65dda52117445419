import type { EntityResult, Request, WireValue } from "../wire/messages.js";
import type { Partitions } from "../wire/partitions.js";
import { parseMask, type Path } from "../wire/property-paths.js";
import { bare, INDEX_MEANING } from "../wire/read-values.js";
import { REPLY_BYTES, sizeBound } from "../wire/reply-size.js";
import { invalid } from "../wire/status.js";
import { timeOfStamp } from "../wire/times.js";
import { microsecondsOf, type TypedLeaf } from "../wire/typed-leaves.js";
import { fullResult, writeValue } from "../wire/write-values.js";
import type { Call } from "./call.js";
import { readGql } from "./queries/gql-query.js";
import { withSearch, type OpenSearch } from "./queries/open-search.js";
import { comparePositions, writeCursor, type RowPosition } from "./queries/row-position.js";
import { rowsAfter, type Row } from "./queries/rows.js";

export async function runQuery(request: Request, { partitions, transactions }: Call): Promise<object> {
  const parsed = request.gqlQuery && readGql(request.gqlQuery, request);
  if (parsed?.aggregations.length) throw invalid("An aggregation is run with RunAggregationQuery.");
  const query = parsed?.nestedQuery ?? request.query;
  if (!query) throw invalid("The request has no query.");
  const mask = parseMask(request.propertyMask);
  if (mask && query.projection?.length) throw invalid("A projection query cannot have a property mask.");

  return transactions.read(partitions, request.readOptions, ({ entityStore, version }) =>
    withSearch(entityStore, partitions, { request, query }, async (search) => {
      const batch = await takeBatch(search, REPLY_BYTES - sizeBound(parsed), (row) =>
        resultOf(row, search, partitions, mask),
      );
      return {
        batch: { ...batch, snapshotVersion: String(version), readTime: timeOfStamp(version) },
        query: parsed?.nestedQuery,
      };
    }),
  );
}

/** It looks one row ahead, so that it says there are more results only if there are. */
async function takeBatch(
  search: OpenSearch,
  room: number,
  present: (row: Row) => EntityResult,
): Promise<object> {
  const { query, type, start, end, offset, limit } = search;
  const entityResults: EntityResult[] = [];
  let skippedResults = 0;
  let lastSkipped: RowPosition | undefined;
  let last = start;
  let moreResults = "NO_MORE_RESULTS";
  for await (const row of rowsAfter(search, start, offset + limit + 1, type === "FULL")) {
    if (end && comparePositions(end, row, query.order.reverse) < 0) {
      moreResults = "MORE_RESULTS_AFTER_CURSOR";
      break;
    }
    if (skippedResults < offset) {
      skippedResults++;
      last = lastSkipped = row;
      continue;
    }
    if (entityResults.length === limit) {
      moreResults = "MORE_RESULTS_AFTER_LIMIT";
      break;
    }
    const result = { ...present(row), cursor: writeCursor(query, row) };
    if ((room -= sizeBound(result)) < 0 && entityResults.length > 0) {
      moreResults = "NOT_FINISHED";
      break;
    }
    entityResults.push(result);
    last = row;
  }
  return {
    entityResultType: type,
    entityResults,
    skippedResults,
    skippedCursor: lastSkipped && writeCursor(query, lastSkipped),
    endCursor: writeCursor(query, last),
    moreResults,
  };
}

function resultOf(
  { hit, values }: Row,
  { type, context, catalog, projected }: OpenSearch,
  partitions: Partitions,
  mask: readonly Path[] | undefined,
): EntityResult {
  if (type === "FULL") return fullResult(hit.entity!, partitions, catalog.layout(hit.entity!.key.kind), mask);
  const properties = Object.fromEntries(
    projected.map((name, i) => [name, projectedValue(values[i]!, partitions)]),
  );
  return { entity: { key: partitions.write(context.keyOf(hit.path)), properties } };
}

function projectedValue({ leaf, double }: TypedLeaf, partitions: Partitions): WireValue {
  const micros = microsecondsOf(leaf);
  if (micros !== undefined) return { integerValue: String(micros), meaning: INDEX_MEANING };
  return double ? { doubleValue: bare(leaf) as number } : writeValue(leaf, partitions);
}
