/** Runs parsed GQL as an ordinary query. */
import { describe, quote } from "../../describe.js";
import { parseGql } from "../../gql/parse.js";
import { nameOf, type Aggregation, type GqlStatement, type Ranking } from "../../gql/statement.js";
import { GqlSource } from "../../gql/tokens.js";
import type { Key } from "../../key/key.js";
import { isPlainObject } from "../../key/plain-object.js";
import type { Model } from "../../model/model.js";
import { invalidQuery, type FilterSpec } from "../../query/query-spec.js";
import type { Explanation } from "../../query/run/explain.js";
import type { Measure } from "../../search/distances.js";
import type { Entity } from "../../value/entity.js";
import type { GeoPoint } from "../../value/geo-point.js";
import type { Properties, Value } from "../../value/value.js";
import type { Scope } from "../scope.js";
import { inTransaction } from "../transactions/in-transaction.js";
import { BoundQuery } from "./bound-query.js";
import { groupRows } from "./gql-groups.js";
import type { NearestHit, SearchHit } from "./search-hits.js";

type Found = Model | Entity | Key;

/** What a GQL statement gives. For `query` and `hits`, `columns` is what was selected, and is absent for `*`. */
export type GqlResult =
  /**
   * A query that has not run yet. It gives keys for `SELECT __key__`, and for any other list an `Entity` with just
   * those properties.
   */
  | {
      readonly type: "query";
      readonly columns?: readonly string[] | undefined;
      readonly query: BoundQuery<Entity, Found>;
    }
  | {
      readonly type: "hits";
      readonly columns?: readonly string[] | undefined;
      readonly hits: (SearchHit<Found> | NearestHit<Found>)[];
    }
  | { readonly type: "aggregates"; readonly values: Properties }
  | { readonly type: "groups"; readonly columns: readonly string[]; readonly rows: Properties[] }
  | { readonly type: "explanation"; readonly explanation: Explanation };

/**
 * The options of `runGql`.
 * @inline
 */
export interface RunGqlOptions {
  /** The values for `@name`, and under `1`, `2` and so on for `@1`, `@2`. */
  readonly bindings?: Readonly<Record<string, unknown>> | undefined;
}

export function parseText(
  what: string,
  { namespace }: Scope,
  text: string,
  bindings: RunGqlOptions["bindings"] = {},
): GqlStatement {
  if (typeof text !== "string") throw invalidQuery(`${what} takes GQL as a string, got ${describe(text)}.`);
  if (!isPlainObject(bindings))
    throw invalidQuery(`${what}'s bindings must be an object, got ${describe(bindings)}.`);
  return parseGql(new GqlSource([text]), { namespace, bindings: new Map(Object.entries(bindings)) });
}

export async function runTemplate(
  scope: Scope,
  pieces: TemplateStringsArray,
  values: readonly unknown[],
): Promise<unknown[]> {
  // Refusing a plain string is what keeps values from being spliced in.
  if (
    !Array.isArray(pieces) ||
    !Array.isArray(pieces.raw) ||
    !pieces.every((piece) => typeof piece === "string")
  ) {
    throw invalidQuery(
      `gql is a template tag, as in db.gql\`SELECT * FROM Post WHERE slug = \${slug}\`. It got ${describe(pieces)}. For text, use runGql.`,
    );
  }
  const result = await runGql(scope, parseGql(new GqlSource(pieces, values), { namespace: scope.namespace }));
  if (result.type === "groups") return result.rows;
  if (result.type === "hits") return result.hits;
  return result.type === "query"
    ? result.query.all()
    : [result.type === "aggregates" ? result.values : result.explanation];
}

/** Rows are not read until the caller asks, so that it can stream them. */
export async function runGql(scope: Scope, statement: GqlStatement): Promise<GqlResult> {
  const { explain, aggregations, grouping, ranking, projection: columns } = statement;
  if (ranking && (explain || grouping || aggregations.length > 0))
    throw invalidQuery("SEARCH and NEAREST give hits, so they go with no aggregate, GROUP BY or EXPLAIN.");
  if (ranking) return { type: "hits", columns, hits: await hitsOf(toQuery(scope, statement), ranking) };
  if (explain && (grouping || aggregations.length > 0))
    throw invalidQuery("EXPLAIN takes a SELECT of entities or properties, not an aggregate.");
  if (explain) return { type: "explanation", explanation: await toQuery(scope, statement).explain(explain) };
  if (grouping) {
    const query = toQuery(scope, { ...statement, offset: undefined, limit: undefined });
    return {
      type: "groups",
      columns: grouping.columns.map(nameOf),
      rows: await groupRows(query, grouping, statement),
    };
  }
  if (aggregations.length === 0) return { type: "query", columns, query: toQuery(scope, statement) };

  const names = aggregations.map(nameOf);
  const repeated = names.find((name, i) => names.indexOf(name) < i);
  if (repeated !== undefined)
    throw invalidQuery(`Two aggregates are named ${quote(repeated)}. Rename one with AS.`);
  const aggregateAll = async (within: Scope): Promise<GqlResult> => {
    const entries: [string, Value][] = [];
    for (const [i, aggregation] of aggregations.entries())
      entries.push([names[i]!, (await aggregate(within, statement, aggregation)) ?? null]);
    return { type: "aggregates", values: Object.fromEntries(entries) };
  };
  // Several aggregates must describe the same moment.
  return aggregations.length === 1
    ? aggregateAll(scope)
    : inTransaction(scope, { readOnly: true, timeout: 2 ** 31 }, aggregateAll);
}

/** The query checks the values. */
function hitsOf(
  query: BoundQuery<Entity, Found>,
  ranking: Ranking,
): Promise<(SearchHit<Found> | NearestHit<Found>)[]> {
  if (ranking.type === "search") return query.search(ranking.text as string);
  const { property, target, measure, within } = ranking;
  return query.nearest(property, target as GeoPoint, {
    measure: measure as Measure,
    within: within as number,
  });
}

function aggregate(
  scope: Scope,
  statement: GqlStatement,
  aggregation: Aggregation,
): Promise<Value | undefined> {
  const query = toQuery(scope, statement);
  if (aggregation.operation !== "count") return query[aggregation.operation](aggregation.property);
  return (
    aggregation.upTo === undefined
      ? query
      : query.limit(Math.min(aggregation.upTo, statement.limit ?? Infinity))
  ).count();
}

function toQuery(scope: Scope, statement: GqlStatement): BoundQuery<Entity, Found> {
  const { kind, ancestor, filters, sorts, projection, distinct, offset, limit } = statement;
  return new BoundQuery(scope, {
    source: kind,
    literal: true,
    ancestor: ancestor && [ancestor],
    parent: undefined,
    filters: filters.map(toFilter),
    sorts: sorts.map(({ property, descending }) => [property, descending ? "desc" : "asc"]),
    select: projection,
    distinct: distinct.length > 0 ? distinct : undefined,
    offset,
    limit,
  });
}

function toFilter(filter: FilterSpec): unknown {
  return "join" in filter
    ? { join: filter.join, filters: filter.filters.map(toFilter) }
    : [filter.property, filter.operator, filter.value];
}
