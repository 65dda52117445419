/** What the three sorts of search share: candidates in order of rank, from which the query's filters pick the hits. */
import type { ByteString } from "../codec/byte-string.js";
import type { StoredEntity } from "../codec/record.js";
import { inScope, type CheckedQuery } from "../query/check/checked-query.js";
import { planUnordered } from "../query/plan/planner.js";
import type { Located, QueryContext } from "../query/query-context.js";
import { matcherOf } from "../query/run/evaluate.js";
import { openSource } from "../query/run/merges.js";
import { MAX_CHUNK } from "../query/run/source.js";

export interface Ranked extends Located {
  /** The lower, the better. Ties break by path. */
  readonly rank: number;
}

export interface Ranking {
  /**
   * Entities that have not expired, each once, the best first.
   * @param expected About how many will be taken.
   */
  candidates(expected: number): AsyncIterable<Ranked[]>;
  /** What the index cannot tell about a candidate. */
  readonly accepts?: ((entity: StoredEntity) => boolean) | undefined;
}

/** A filter that leaves no more than this is read whole, and only those entities are ranked. */
export const FEW = 256;

const DEFAULT_LIMIT = 20;

/** The query's slice of the candidates that it admits, with their entities. */
export async function bestHits(
  query: CheckedQuery,
  context: QueryContext,
  ranking: Ranking,
): Promise<Ranked[]> {
  const { offset, conditions, ancestor } = query;
  const limit = query.limit === Infinity ? DEFAULT_LIMIT : query.limit;
  if (limit === 0) return [];
  const needed = offset + limit;
  const tests = [conditions.length > 0 ? matcherOf(query, context) : undefined, ranking.accepts].filter(
    (test) => test !== undefined,
  );

  const hits: Ranked[] = [];
  let size = Math.min(needed, MAX_CHUNK);
  for await (const all of ranking.candidates(tests.length > 0 || ancestor ? needed * 8 + FEW : needed)) {
    const candidates = ancestor ? all.filter(({ path }) => inScope(query, path)) : all;
    for (let at = 0; at < candidates.length && hits.length < needed;) {
      // Copies, so that the entities which are turned down can be freed.
      const batch = candidates.slice(at, (at += size)).map(({ path, rank }): Ranked => ({ path, rank }));
      if (tests.length > 0) await context.load(batch);
      for (const hit of batch) if (tests.every((test) => test(hit.entity!))) hits.push(hit);
      size = Math.max(size, Math.min(size * 2, FEW / 4));
    }
    if (hits.length >= needed) break;
  }
  const slice = hits.slice(offset, needed);
  await context.load(slice);
  return slice;
}

/** In order, the paths of all the entities that the query may admit, if its indexes show them to be few. */
export async function fewAdmitted(
  query: CheckedQuery,
  context: QueryContext,
): Promise<ByteString[] | undefined> {
  if (query.conditions.length === 0 && query.ancestor === "") return undefined;
  const source = openSource((await planUnordered(query, context)).access, false, query, context);
  const paths: ByteString[] = [];
  while (paths.length <= FEW) {
    const hits = await source.next(FEW + 1 - paths.length);
    if (hits.length === 0) return [...new Set(paths)].sort();
    for (const { path } of hits) paths.push(path);
  }
  return undefined;
}

export function byRank(a: Ranked, b: Ranked): number {
  return a.rank - b.rank || (a.path < b.path ? -1 : a.path > b.path ? 1 : 0);
}
