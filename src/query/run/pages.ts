/** A query's results a page at a time, in either direction. */
import { checkInteger } from "../../arguments.js";
import { justAfter, LAST, type ByteString } from "../../codec/byte-string.js";
import type { CheckedQuery } from "../check/checked-query.js";
import { fromTheEnd, precedes } from "../order.js";
import type { QueryContext } from "../query-context.js";
import { decodeCursor, encodeCursor, type Cursor } from "./cursor.js";
import { findHits } from "./execute.js";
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
  readonly previous?: string;
}

/** Some consecutive results. */
interface Stretch {
  readonly hits: Hit[];
  /** How many results come before them. */
  readonly skipped: number;
  readonly hasMore: boolean;
  /** The results before this position are the page before. Absent if there is no such page. */
  readonly start: ByteString | undefined;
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
  const size = checkInteger(
    "The size of a page",
    request.limit ?? (query.limit < Infinity ? query.limit : DEFAULT_PAGE_SIZE),
    1,
    "INVALID_QUERY",
  );
  const whole = request.limit === undefined ? { ...query, limit: Infinity } : query;
  const cursor =
    request.cursor == null || request.cursor === "" ? undefined : decodeCursor(query, request.cursor);
  const { hits, skipped, hasMore, start } = cursor?.backwards
    ? await stretchBefore(whole, context, size, cursor)
    : await stretchAfter(whole, context, size, cursor);
  await context.load(hits);
  const last = hits.at(-1);
  return {
    hits,
    cursor: last && encodeCursor(query, { position: last.position, delivered: skipped + hits.length }),
    hasMore,
    ...(start !== undefined && {
      previous: encodeCursor(query, { position: start, delivered: skipped, backwards: true }),
    }),
  };
}

async function stretchAfter(
  query: CheckedQuery,
  context: QueryContext,
  size: number,
  cursor?: Cursor,
): Promise<Stretch> {
  const skipped = cursor?.delivered ?? 0;
  // One result more than the page holds tells whether there are more.
  const limit = Math.min(size + 1, Math.max(0, query.limit - skipped));
  const found = await collect(
    { ...query, offset: cursor ? 0 : query.offset, limit },
    context,
    cursor?.position,
  );
  const start = cursor && (found[0]?.position ?? justBeyond(cursor.position, query.order.reverse));
  return { hits: found.slice(0, size), skipped, hasMore: found.length > size, start };
}

/** If all that came before has been deleted, this gives the first page. */
async function stretchBefore(
  query: CheckedQuery,
  context: QueryContext,
  size: number,
  cursor: Cursor,
): Promise<Stretch> {
  const found = await lastBefore(query, context, size + 1, cursor.position);
  if (found.length === 0) return stretchAfter(query, context, size);
  const hits = found.slice(-size);
  const isFirst = found.length <= size;
  const skipped = isFirst ? 0 : Math.max(0, cursor.delivered - size);
  const next = await stretchAfter(query, context, 0, {
    position: hits.at(-1)!.position,
    delivered: skipped + hits.length,
  });
  return { hits, skipped, hasMore: next.hasMore, start: isFirst ? undefined : hits[0]!.position };
}

async function lastBefore(
  query: CheckedQuery,
  context: QueryContext,
  count: number,
  position: ByteString,
): Promise<Hit[]> {
  if (query.offset === 0 && query.distinct.length === 0)
    return (
      await collect({ ...query, order: fromTheEnd(query.order), limit: count }, context, position)
    ).reverse();
  // Which results an offset or `distinct` leaves can only be learned from the start.
  let last: Hit[] = [];
  for await (const batch of await findHits(query, context)) {
    const before = batch.filter((hit) => precedes(hit.position, position, query.order.reverse));
    last = [...last, ...before].slice(-count);
    if (before.length < batch.length) break;
  }
  return last;
}

async function collect(query: CheckedQuery, context: QueryContext, resumeAfter?: ByteString): Promise<Hit[]> {
  const found: Hit[] = [];
  for await (const batch of await findHits(query, context, resumeAfter)) found.push(...batch);
  return found;
}

/** A position that comes after this one, with no entity's between them. No path goes on with the last byte there is. */
function justBeyond(position: ByteString, reverse: boolean): ByteString {
  if (!reverse) return justAfter(position);
  const last = position.charCodeAt(position.length - 1);
  return position.slice(0, -1) + (last === 0 ? "" : String.fromCharCode(last - 1) + LAST);
}
