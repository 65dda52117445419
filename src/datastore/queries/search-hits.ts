/** `search` and `nearest` in a model's terms. */
import { checkOptions } from "../../arguments.js";
import { KEY } from "../../indexes/kind-entry.js";
import { invalidQuery } from "../../query/query-spec.js";
import { fieldPath } from "../../schema/paths.js";
import { notSearchable, searchNearest, searchText, type NearestOptions } from "../../search/searches.js";
import type { MatchRange } from "../../search/text/clauses.js";
import { GeoPoint } from "../../value/geo-point.js";
import type { QueryRun } from "./query-run.js";

/**
 * The options of a query's `search`.
 * @inline
 */
export interface SearchOptions {
  /** Give each hit the `ranges` of its text that matched, for highlighting. */
  readonly ranges?: boolean | undefined;
}

/** A result of {@link BoundQuery.search}, with its score. */
export interface SearchHit<T> {
  readonly entity: T;
  /** BM25: the higher, the better. It compares only with the scores of the same search. */
  readonly score: number;
  /** Present if they were asked for. */
  readonly ranges?: MatchRange[];
}

/** A result of {@link BoundQuery.nearest}, with its distance from the target. */
export interface NearestHit<T> {
  readonly entity: T;
  /** For points, in metres. For vectors, by the `measure`. */
  readonly distance: number;
}

export async function searchHits<T>(
  run: QueryRun,
  text: string,
  options: SearchOptions,
): Promise<SearchHit<T>[]> {
  checkOptions("search", options, ["ranges"], "INVALID_QUERY");
  const kind = rankedKind(run, "search");
  const declaration = run.scope.registry.declarations.find((each) => each.kind === kind);
  const declared = declaration?.searches.find((index) => index.type === "text");
  // An index that the models no longer declare may cover what they now hide.
  if (declaration && !declared) throw notSearchable(kind);
  const found = await searchText(run.query, run.context, text, declared);
  const ranges = options.ranges ? found.hits.map((hit) => found.rangesOf(hit)) : undefined;
  const entities = await run.finish<T>(await run.resultsOf(found.hits));
  return found.hits.map((hit, i) => {
    const scored = { entity: entities[i]!, score: -hit.rank };
    if (!ranges) return scored;
    const schema = run.scope.registry.schemaFor(hit.entity!);
    const named = (range: MatchRange): MatchRange =>
      schema ? { ...range, property: fieldPath(schema, range.property) } : range;
    return { ...scored, ranges: ranges[i]!.map(named) };
  });
}

export async function nearestHits<T>(
  run: QueryRun,
  property: string,
  target: unknown,
  options: NearestOptions,
): Promise<NearestHit<T>[]> {
  const kind = rankedKind(run, "nearest");
  const { stored, type } = run.translation.resolve(property);
  const isOther = type.sort === "embedded" || (type.sort === "scalar" && type.name !== "point");
  if (stored === KEY || (target instanceof GeoPoint && isOther))
    throw invalidQuery(
      `nearest takes a property that holds a vector or a GeoPoint, and ${kind}.${property} does not.`,
    );
  const hits = await searchNearest(run.query, run.context, stored, target, options);
  const entities = await run.finish<T>(await run.resultsOf(hits));
  return hits.map(({ rank }, i) => ({ entity: entities[i]!, distance: rank }));
}

/** Refuses a query that has an order of its own. */
function rankedKind({ translation }: QueryRun, operation: string): string {
  const { kind, sorts, distinct } = translation.spec;
  if (kind === undefined) throw invalidQuery(`${operation} needs a query over one kind.`);
  if (sorts.length > 0)
    throw invalidQuery(`${operation} puts the best first, so the query cannot have orderBy.`);
  if (distinct.length > 0) throw invalidQuery(`${operation} cannot be combined with distinct.`);
  return kind;
}
