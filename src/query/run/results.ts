/** The ways to take a query's results. */
import { checkInteger } from "../../arguments.js";
import type { CheckedQuery } from "../check/checked-query.js";
import { planOrdered } from "../plan/planner.js";
import type { QueryContext } from "../query-context.js";
import { decodeCursor, encodeCursor } from "./cursor.js";
import { execute, type Batches } from "./execute.js";
import type { Hit } from "./source.js";

const DEFAULT_PAGE_SIZE = 20;

export interface PageRequest {
  readonly limit?: number | undefined;
  readonly cursor?: string | null | undefined;
}

export interface HitPage {
  readonly hits: Hit[];
  readonly cursor: string | undefined;
  readonly hasMore: boolean;
}

export async function findHits(query: CheckedQuery, context: QueryContext): Promise<Batches> {
  return execute(query, await planOrdered(query, context), context);
}

/**
 * The query's offset applies to the first page, and its limit to all pages together. With no limit in the request,
 * the query's limit is the page size instead. The hits have their entities.
 */
export async function findPage(
  query: CheckedQuery,
  context: QueryContext,
  request: PageRequest,
): Promise<HitPage> {
  const sized = request.limit !== undefined;
  const size = checkInteger(
    "The size of a page",
    request.limit ?? (query.limit < Infinity ? query.limit : DEFAULT_PAGE_SIZE),
    1,
    "INVALID_QUERY",
  );
  const cursor =
    request.cursor == null || request.cursor === "" ? undefined : decodeCursor(query, request.cursor);
  const delivered = cursor?.delivered ?? 0;
  // One result more than the page holds tells whether there are more.
  const limit = Math.min(size + 1, sized ? Math.max(0, query.limit - delivered) : Infinity);
  const slice = { ...query, offset: cursor ? 0 : query.offset, limit };

  const found: Hit[] = [];
  for await (const batch of execute(slice, await planOrdered(slice, context), context, cursor?.position))
    found.push(...batch);
  const hits = found.slice(0, size);
  await context.load(hits);
  const last = hits.at(-1);
  return {
    hits,
    cursor: last && encodeCursor(query, { position: last.position, delivered: delivered + hits.length }),
    hasMore: found.length > size,
  };
}
