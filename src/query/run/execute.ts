/** Runs a plan as a chain of stages, each of which passes on batches of hits: match, sort, distinct, slice. */
import { invert, type ByteString, type Range } from "../../codec/byte-string.js";
import { valueEnd } from "../../codec/ordered-value.js";
import { columnsEnd } from "../../indexes/columns.js";
import { limitExceeded, LIMITS } from "../../limits.js";
import { inScope, type CheckedQuery } from "../check/checked-query.js";
import { after, afterGroup, fromGroup, positionOf, precedes, sortValue } from "../order.js";
import { missingIndex } from "../plan/missing-index.js";
import { planOrdered, type Plan } from "../plan/planner.js";
import type { QueryContext } from "../query-context.js";
import { contains, EVERYTHING } from "../value-set.js";
import { satisfies, valuesOf } from "./evaluate.js";
import { openSource } from "./merges.js";
import { MAX_CHUNK, type Hit, type Source } from "./source.js";
import { TopK } from "./top-k.js";

export type Batches = AsyncGenerator<Hit[], void>;

/** With no limit to go by, start small: the caller may want only a few, and the entities may be large. */
const FIRST_CHUNK = 32;
const CHUNK_BYTES = 16 * 1024 * 1024;

export async function findHits(
  query: CheckedQuery,
  context: QueryContext,
  resumeAfter?: ByteString,
): Promise<Batches> {
  return execute(query, await planOrdered(query, context), context, resumeAfter);
}

/**
 * The query's results, in the plan's order if it does not sort. A hit has its entity only if finding it took that.
 * @param resumeAfter The position of the last result that the caller already has.
 */
export function execute(
  query: CheckedQuery,
  plan: Plan,
  context: QueryContext,
  resumeAfter?: ByteString,
): Batches {
  const { order, distinct, offset, limit } = query;
  const source = openSource(plan.access, plan.order.reverse, query, context);
  if (plan.access.type === "scan" && plan.sort === "none") context.foresee(plan.access, query.ancestor);
  const groupOf = adjacentGroups(query);
  // Unless equal values are adjacent, which entity comes first for each can only be learned from the start.
  const replay = distinct.length > 0 && !groupOf;
  let rest = EVERYTHING;
  if (resumeAfter !== undefined && !replay) {
    rest = groupOf ? afterGroup(groupOf(resumeAfter), order.reverse) : after(resumeAfter, order.reverse);
    if (plan.sort === "none") source.narrow(rest);
    if (plan.sort === "ties") source.narrow(fromGroup(leadingValue(query, resumeAfter), plan.order.reverse));
  }

  const needed = distinct.length > 0 ? Infinity : offset + limit;
  let batches = matching(source, query, plan, context, plan.sort === "all" ? Infinity : needed);
  if (plan.sort !== "none") batches = sorted(batches, query, plan, context, rest, needed);
  if (groupOf)
    batches = firstOfEachRun(batches, groupOf, order.reverse, plan.sort === "none" ? source : undefined);
  if (replay) batches = firstOfEachValue(batches, query, context, resumeAfter);
  return offset > 0 || limit < Infinity ? sliced(batches, offset, limit) : batches;
}

/** Reads an entity only if its row cannot be trusted to be a match in the right place. */
async function* matching(
  source: Source,
  query: CheckedQuery,
  plan: Plan,
  context: QueryContext,
  needed: number,
): Batches {
  const exact = plan.residual.length === 0;
  const { strays } = plan;
  const isMatch = (hit: Hit): boolean => {
    if (exact && !hit.repeats) return true;
    const values = valuesOf(context.layout, hit.entity!, hit.path);
    return satisfies(plan.conditions, values) && positionOf(plan.order, values, hit.path) === hit.position;
  };

  for (let chunk = Math.min(needed, needed < Infinity ? MAX_CHUNK : FIRST_CHUNK); ;) {
    const bytesBefore = context.bytesRead;
    const hits = await source.next(chunk);
    if (hits.length === 0) return;
    // A large group of cut rows arrives all at once.
    for (let at = 0; at < hits.length; at += MAX_CHUNK) {
      let batch = hits.length > MAX_CHUNK ? hits.slice(at, at + MAX_CHUNK).map((hit) => ({ ...hit })) : hits;
      if (strays) batch = batch.filter(({ path }) => inScope(query, path));
      const doubtful = exact ? batch.filter(({ repeats }) => repeats) : batch;
      if (doubtful.length > 0) {
        await context.load(doubtful);
        batch = batch.filter(isMatch);
      }
      needed -= batch.length;
      if (batch.length > 0) yield batch;
    }
    const affordable = Math.ceil((CHUNK_BYTES * hits.length) / (context.bytesRead - bytesBefore + 1));
    chunk = Math.min(chunk * 2, MAX_CHUNK, affordable, exact && !strays ? Math.max(needed, 8) : Infinity);
  }
}

/** Holds only positions, and no more of them than are needed. */
async function* sorted(
  batches: Batches,
  query: CheckedQuery,
  plan: Plan,
  context: QueryContext,
  rest: Range,
  needed: number,
): Batches {
  const { order } = query;
  let top = new TopK<Hit>(needed, order.reverse);
  let run: ByteString | undefined;
  function* flush(): Generator<Hit[]> {
    const hits = top.sorted();
    top = new TopK(needed, order.reverse);
    // Copies, so that the entities which later stages load are not kept here.
    for (let at = 0; at < hits.length; at += MAX_CHUNK)
      yield hits.slice(at, at + MAX_CHUNK).map((hit) => ({ ...hit }));
  }

  for await (const batch of batches) {
    if (order.columns.length > 0) await context.load(batch);
    for (const { path, entity } of batch) {
      const position = entity ? positionOf(order, valuesOf(context.layout, entity, path), path) : path;
      if (position === undefined || !contains([rest], position)) continue;
      if (plan.sort === "ties" && run !== (run = leadingValue(query, position))) yield* flush();
      top.add({ position, path, repeats: false, bigint: false, record: undefined, entity: undefined });
    }
    // Sorting drops what lies beyond the limit, which must not count against the bound.
    if (top.bytes > LIMITS.sortBytes) top.sorted();
    if (top.bytes > LIMITS.sortBytes) {
      throw missingIndex(
        query,
        context.layout,
        `needs more than ${LIMITS.sortBytes / 2 ** 20} MiB to sort in memory`,
      );
    }
  }
  yield* flush();
}

/** If the order starts with the distinct properties, the part of a position that they fill. */
function adjacentGroups({
  distinct,
  order,
}: CheckedQuery): ((position: ByteString) => ByteString) | undefined {
  const leading = order.columns.slice(0, distinct.length);
  if (distinct.length === 0 || !distinct.every((name) => leading.some(({ property }) => property === name)))
    return undefined;
  return (position) => position.slice(0, columnsEnd(position, 0, leading));
}

/** @param source If given, it is told to skip the rest of each run. */
async function* firstOfEachRun(
  batches: Batches,
  groupOf: (position: ByteString) => ByteString,
  reverse: boolean,
  source: Source | undefined,
): Batches {
  let group = "";
  for await (const batch of batches) {
    const firsts = batch.filter(({ position }) => group !== (group = groupOf(position)));
    source?.narrow(afterGroup(group, reverse));
    if (firsts.length > 0) yield firsts;
  }
}

/** An array counts as the element that it sorts by, or as its least if the query does not sort on it. */
async function* firstOfEachValue(
  batches: Batches,
  query: CheckedQuery,
  context: QueryContext,
  resumeAfter?: ByteString,
): Batches {
  const { order, distinct } = query;
  const columns = distinct.map(
    (name) =>
      order.columns.find(({ property }) => property === name) ?? {
        property: name,
        inverted: order.reverse,
        within: [EVERYTHING],
        implies: undefined,
      },
  );
  const seen = new Set<ByteString>();
  let bytes = 0;
  for await (const batch of batches) {
    await context.load(batch);
    const firsts = batch.filter(({ entity, path, position }) => {
      const values = valuesOf(context.layout, entity!, path);
      const identity = columns.map((column) => sortValue(order, column, values) ?? "\0").join("");
      if (seen.has(identity)) return false;
      seen.add(identity);
      bytes += identity.length + 64;
      return resumeAfter === undefined || precedes(resumeAfter, position, order.reverse);
    });
    if (bytes > LIMITS.sortBytes) {
      throw limitExceeded(
        "Order by the distinct properties first, or they take too much memory",
        bytes,
        "bytes",
        LIMITS.sortBytes,
      );
    }
    if (firsts.length > 0) yield firsts;
  }
}

async function* sliced(batches: Batches, offset: number, limit: number): Batches {
  if (limit === 0) return;
  for await (const batch of batches) {
    const kept = batch.slice(offset, offset + limit);
    offset = Math.max(0, offset - batch.length);
    limit -= kept.length;
    if (kept.length > 0) yield kept;
    if (limit === 0) return;
  }
}

/** The first column of a position, as its property's own index holds it. */
function leadingValue({ order }: CheckedQuery, position: ByteString): ByteString {
  const { inverted } = order.columns[0]!;
  const bytes = position.slice(0, valueEnd(position, 0, inverted));
  return inverted ? invert(bytes) : bytes;
}
