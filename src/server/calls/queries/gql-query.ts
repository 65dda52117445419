/** GQL becomes the structured query that it stands for. That is what runs, and clients page by sending it back. */
import { parseGql } from "../../../gql/parse.js";
import { CursorBinding, type Aggregation } from "../../../gql/statement.js";
import { GqlSource } from "../../../gql/tokens.js";
import { KEY } from "../../../indexes/kind-entry.js";
import { DEFAULT_APP } from "../../../key/key.js";
import type { FilterSpec } from "../../../query/query-spec.js";
import type { StoredValue } from "../../../value/annotated.js";
import type {
  AggregationQuery,
  GqlParameter,
  GqlQuery,
  Request,
  WireAggregation,
  WireFilter,
} from "../../wire/messages.js";
import { readKey, writeKey, type KeyTranslation } from "../../wire/partitions.js";
import { readValue } from "../../wire/read-values.js";
import { invalid, unimplemented } from "../../wire/status.js";
import { writeValue } from "../../wire/write-values.js";
import { OPERATOR_NAMES } from "./read-filter.js";

const MAX_INT32 = 2 ** 31 - 1;

export function readGql(gql: GqlQuery, request: Request): Required<AggregationQuery> {
  const keys = asNamed(request);
  const positional = (gql.positionalBindings ?? []).map((parameter, i): [string, GqlParameter] => [
    String(i + 1),
    parameter,
  ]);
  const bindings = new Map(
    [...Object.entries(gql.namedBindings ?? {}), ...positional].map(([name, { value = {}, cursor }]) => [
      name,
      cursor ? new CursorBinding(cursor) : readValue(value, { keys, path: `@${name}`, depth: 0 }),
    ]),
  );
  const source = new GqlSource([gql.queryString ?? ""]);
  const statement = parseGql(source, {
    bindings,
    namespace: request.partitionId?.namespaceId,
    allowLiterals: gql.allowLiterals ?? false,
  });
  const used = new Set(source.tokens.filter(({ type }) => type === "binding").map(({ text }) => text));
  const [unused] = positional.find(([name]) => !used.has(name)) ?? [];
  if (unused) throw invalid(`A value is bound to @${unused}, which the query does not use.`);
  if (statement.explain) throw unimplemented("EXPLAIN");
  if (statement.ranking)
    throw unimplemented("SEARCH and NEAREST over the protocol. Use db.gql or the command line");
  if (statement.grouping)
    throw unimplemented("GROUP BY over the protocol, which has no groups. Use db.gql or the command line");
  const { kind, ancestor, limit, offset, startCursor, endCursor } = statement;
  if (Math.max(limit ?? 0, offset ?? 0) > MAX_INT32) throw invalid("A limit or an offset must fit an int32.");

  const filters = statement.filters.map((filter) => writeFilter(filter, keys));
  if (ancestor)
    filters.push({
      propertyFilter: { property: { name: KEY }, op: "HAS_ANCESTOR", value: writeValue(ancestor, keys) },
    });
  return {
    aggregations: statement.aggregations.map(writeAggregation),
    nestedQuery: {
      kind: kind === undefined ? [] : [{ name: kind }],
      projection: statement.projection?.map((name) => ({ property: { name } })),
      distinctOn: statement.distinct.map((name) => ({ name })),
      filter: filters.length > 1 ? { compositeFilter: { op: "AND", filters } } : filters[0],
      order: statement.sorts.map(({ property, descending }) => ({
        property: { name: property },
        direction: descending ? "DESCENDING" : "ASCENDING",
      })),
      limit: limit === undefined ? undefined : { value: limit },
      offset,
      startCursor,
      endCursor,
    },
  };
}

/** Keys pass through the parser in the client's own terms. One that names no project is in the request's database. */
function asNamed({ projectId, databaseId }: Request): KeyTranslation {
  return {
    read(key) {
      const { projectId: app, databaseId: database, namespaceId: namespace } = key.partitionId ?? {};
      return readKey(key, { app, database, namespace });
    },
    write(key) {
      const named = key.app !== DEFAULT_APP;
      return writeKey(key, {
        projectId: named ? key.app : projectId,
        databaseId: key.database || (named ? "" : databaseId),
        namespaceId: key.namespace,
      });
    },
  };
}

function writeFilter(filter: FilterSpec, keys: KeyTranslation): WireFilter {
  if ("join" in filter)
    return {
      compositeFilter: {
        op: filter.join.toUpperCase(),
        filters: filter.filters.map((part) => writeFilter(part, keys)),
      },
    };
  const [op] = [...OPERATOR_NAMES].find(([, operator]) => operator === filter.operator) ?? [];
  if (!op) throw unimplemented("STARTS WITH over the protocol, which has no such operator");
  if ([filter.value].flat().some((value) => value instanceof CursorBinding))
    throw invalid("A cursor can be bound only in LIMIT and OFFSET.");
  return {
    propertyFilter: {
      property: { name: filter.property },
      op,
      value: writeValue(filter.value as StoredValue, keys),
    },
  };
}

function writeAggregation(aggregation: Aggregation): WireAggregation {
  const { alias, operation } = aggregation;
  if (operation === "count")
    return {
      alias,
      count: aggregation.upTo === undefined ? {} : { upTo: { value: String(aggregation.upTo) } },
    };
  if (operation === "min" || operation === "max")
    throw unimplemented("MIN and MAX over the protocol, which has neither");
  return { alias, [operation]: { property: { name: aggregation.property } } };
}
