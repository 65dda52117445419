/** Checks a search against the catalog, picks its index, and runs it. */
import { checkOptions } from "../arguments.js";
import { describe, quote } from "../describe.js";
import type { SearchEntry } from "../indexes/kind-entry.js";
import { rowPrefix } from "../indexes/kind-layout.js";
import { searchName, searchPrefix, type TextDefinition } from "../indexes/search/search-index.js";
import { checkIndexed, type CheckedQuery } from "../query/check/checked-query.js";
import type { QueryContext } from "../query/query-context.js";
import { invalidQuery } from "../query/query-spec.js";
import { invalidValue } from "../value/copy-value.js";
import { GeoPoint } from "../value/geo-point.js";
import { isVector, vectorFault } from "../value/vector.js";
import { MEASURES, type Measure } from "./distances.js";
import { placeRanking, type PlaceTarget } from "./places/place-ranking.js";
import { bands, cells } from "./places/regions.js";
import { bestHits, type Ranked, type Ranking } from "./ranking.js";
import { EntityText, parseSearch, type MatchRange } from "./text/clauses.js";
import { textRanking } from "./text/text-ranking.js";
import { vectorRanking } from "./vector-ranking.js";

/**
 * The options of a query's `nearest`.
 * @inline
 */
export interface NearestOptions {
  /** For vectors. The default is `"cosine"`. The distance by `"dot"` is the negated product. */
  readonly measure?: Measure | undefined;
  /** The greatest distance that counts: for points, in metres. */
  readonly within?: number | undefined;
}

export interface TextHits {
  /** The rank of each is its negated score. */
  readonly hits: Ranked[];
  rangesOf(hit: Ranked): MatchRange[];
}

/** @param declared What the kind's models search. Without models, the one that was declared last serves. */
export async function searchText(
  query: CheckedQuery,
  context: QueryContext,
  text: unknown,
  declared: TextDefinition | undefined,
): Promise<TextHits> {
  if (typeof text !== "string") throw invalidQuery(`search takes text, got ${describe(text)}.`);
  const { kind, searches } = context.layout;
  const all = searches.filter((each) => each.type === "text");
  const index = declared
    ? all.find((each) => searchName(kind, each) === searchName(kind, declared))
    : all.findLast(({ state }) => state === "ready");
  if (index?.state !== "ready") throw declared ? unbuilt(searchName(kind, declared)) : notSearchable(kind);
  const clauses = parseSearch(text);
  return {
    hits: await bestHits(query, context, await textRanking(query, context, index, clauses)),
    rangesOf: ({ entity }) => new EntityText(index, entity!).ranges(clauses),
  };
}

/** The rank of each hit is its distance. */
export function searchNearest(
  query: CheckedQuery,
  context: QueryContext,
  property: string,
  target: unknown,
  options: NearestOptions,
): Promise<Ranked[]> {
  checkOptions("nearest", options, ["measure", "within"], "INVALID_QUERY");
  const { measure, within = Infinity } = options;
  const { kind, searches } = context.layout;
  if (typeof within !== "number" || Number.isNaN(within))
    throw invalidQuery(`within must be a distance, got ${describe(within)}.`);
  const indexes = searches.filter((each) => each.type !== "text" && each.property === property);
  const ready = indexes.filter(({ state }) => state === "ready");
  if (target instanceof GeoPoint) {
    if (measure !== undefined)
      throw invalidQuery("Points are measured along the great circle. Leave out measure.");
    return bestHits(query, context, nearPoint(query, context, ready, { property, point: target, within }));
  }

  if (!isVector(target))
    throw invalidValue(kind, [
      { path: "", message: `nearest takes a Float32Array or a GeoPoint, got ${describe(target)}` },
    ]);
  if (measure !== undefined && !MEASURES.includes(measure))
    throw invalidQuery(`measure is one of ${MEASURES.map(quote).join(", ")}, got ${describe(measure)}.`);
  const index = ready.find((each) => each.type === "vector");
  if (!index && indexes[0]?.type === "vector") throw unbuilt(searchName(kind, indexes[0]));
  if (!index)
    throw invalidQuery(
      `${kind}.${property} has no vector index. Declare it with @Property({ vector: ${target.length} }).`,
    );
  const fault = vectorFault(target, index.dimensions);
  if (fault)
    throw invalidValue(`${kind}.${property}`, [{ path: "", message: `the vector to be near ${fault}` }]);
  const vector = Float32Array.from(target as ArrayLike<number>);
  return bestHits(
    query,
    context,
    vectorRanking(query, context, index, { vector, measure: measure ?? "cosine", within }),
  );
}

function nearPoint(
  query: CheckedQuery,
  context: QueryContext,
  ready: readonly SearchEntry[],
  target: PlaceTarget,
): Ranking {
  const { layout } = context;
  const spatial = ready.find(({ type }) => type === "spatial");
  if (spatial) return placeRanking(query, context, cells(searchPrefix(spatial, query.namespace)), target);
  if (ready.length > 0) throw invalidQuery(`${layout.kind}.${target.property} holds vectors, not points.`);
  checkIndexed(query.kind, layout, target.property);
  const automatic = layout.property(target.property);
  if (automatic.state !== "ready") throw unbuilt(automatic.name);
  return placeRanking(query, context, bands(rowPrefix(automatic, query.namespace)), target);
}

export function notSearchable(kind: string): Error {
  return invalidQuery(`${kind} has no text to search. Declare some with @Property({ search: true }).`);
}

function unbuilt(index: string): Error {
  return invalidQuery(`The index ${index} is not built. An open for writing builds it.`);
}
