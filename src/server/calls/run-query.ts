import type { Located } from "../../query/query-context.js";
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
import { explained, indexesOf } from "./queries/explain.js";
import { NearestSearch } from "./queries/find-nearest.js";
import { readGql } from "./queries/gql-query.js";
import { withSearch, type OpenSearch } from "./queries/open-search.js";
import { comparePositions, writeCursor, type RowPosition } from "./queries/row-position.js";
import { planOf, rowsAfter } from "./queries/rows.js";

interface Found {
  readonly hit: Located;
  /** One for each projected property. */
  readonly values: readonly TypedLeaf[];
}

interface Batch {
  readonly entityResults: EntityResult[];
  readonly moreResults: string;
  readonly skippedResults?: number;
  readonly skippedCursor?: Uint8Array | undefined;
  readonly endCursor?: Uint8Array;
}

export async function runQuery(request: Request, call: Call): Promise<object> {
  const parsed = request.gqlQuery && readGql(request.gqlQuery, request);
  if (parsed?.aggregations.length) throw invalid("An aggregation is run with RunAggregationQuery.");
  const query = parsed?.nestedQuery ?? request.query;
  if (!query) throw invalid("The request has no query.");
  const mask = parseMask(request.propertyMask);
  if (mask && query.projection?.length) throw invalid("A projection query cannot have a property mask.");

  const { partitions, transactions } = call;
  return transactions.read(partitions, request.readOptions, ({ entityStore, version }) =>
    withSearch(entityStore, call, { request, query }, (search) => {
      const room = REPLY_BYTES - sizeBound(parsed);
      const present = (row: Found): EntityResult => resultOf(row, search, partitions, mask);
      const nearest = query.findNearest && new NearestSearch(query.findNearest, search);
      return explained(request, {
        search,
        isAggregation: false,
        indexes: async () => (nearest ? nearest.indexes() : indexesOf(await planOf(search))),
        async run() {
          const taken = await (nearest
            ? takeNearest(nearest, room, present)
            : takeBatch(search, room, present));
          const moment = { snapshotVersion: String(version), readTime: timeOfStamp(version) };
          const batch = { entityResultType: search.type, ...taken, ...moment };
          return { reply: { batch, query: parsed?.nestedQuery }, results: taken.entityResults.length };
        },
      });
    }),
  );
}

/** These have no cursors, so they must all fit one reply. */
async function takeNearest(
  nearest: NearestSearch,
  room: number,
  present: (row: Found) => EntityResult,
): Promise<Batch> {
  const { resultProperty } = nearest;
  const entityResults = (await nearest.run()).map(({ hit, distance }) => {
    const result = present({ hit, values: [] });
    if (resultProperty === undefined) return result;
    const properties = { ...result.entity!.properties, [resultProperty]: { doubleValue: distance } };
    return { ...result, entity: { ...result.entity, properties } };
  });
  if (sizeBound(entityResults) > room)
    throw invalid("The nearest entities would not fit one reply. Lower the limit, or use a property mask.");
  return { entityResults, moreResults: "NO_MORE_RESULTS" };
}

/** It looks one row ahead, so that it says there are more results only if there are. */
async function takeBatch(
  search: OpenSearch,
  room: number,
  present: (row: Found) => EntityResult,
): Promise<Batch> {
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
    entityResults,
    skippedResults,
    skippedCursor: lastSkipped && writeCursor(query, lastSkipped),
    endCursor: writeCursor(query, last),
    moreResults,
  };
}

function resultOf(
  { hit, values }: Found,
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
