/** A query's results as Datastore counts them: a row for each entity, or in a projection for each array element. */
import {
  afterPrefix,
  invert,
  justAfter,
  LAST,
  prefixRange,
  type ByteString,
} from "../../../codec/byte-string.js";
import { EMBEDDED, valueEnd } from "../../../codec/ordered-value.js";
import { columnsEnd } from "../../../indexes/columns.js";
import { REPEATED, rowPrefix } from "../../../indexes/kind-layout.js";
import { encodeLeaf } from "../../../indexes/values-at.js";
import { limitExceeded, LIMITS } from "../../../limits.js";
import type { CheckedQuery } from "../../../query/check/checked-query.js";
import { positionOf, precedes } from "../../../query/order.js";
import { planOrdered, type Plan } from "../../../query/plan/planner.js";
import type { QueryContext } from "../../../query/query-context.js";
import { satisfies, valuesOf } from "../../../query/run/evaluate.js";
import { execute } from "../../../query/run/execute.js";
import type { Hit } from "../../../query/run/source.js";
import { intersect } from "../../../query/value-set.js";
import { typedLeaves, type TypedLeaf } from "../../wire/typed-leaves.js";
import { comparePositions, START, type RowPosition } from "./row-position.js";

/** Entities may be large, and a reply has room for only a few of those. */
const LOAD_CHUNK = 64;

export interface Row extends RowPosition {
  readonly hit: Hit;
  /** One for each projected property. */
  readonly values: readonly TypedLeaf[];
}

export interface Search {
  readonly query: CheckedQuery;
  readonly context: QueryContext;
  readonly projected: readonly string[];
}

/**
 * @param most No more rows than this will be taken.
 * @param load Whether the hits need their entities.
 */
export async function* rowsAfter(
  search: Search,
  start: RowPosition,
  most: number,
  load: boolean,
): AsyncGenerator<Row> {
  const { query, context, projected } = search;
  if (projected.length === 0) {
    for await (const hits of chunks({ ...query, limit: most }, context, start.position || undefined, load))
      for (const hit of hits) yield { hit, position: hit.position, tail: "", values: [] };
    return;
  }
  const groupOf = ({ position }: RowPosition): ByteString =>
    position.slice(0, columnsEnd(position, 0, query.order.columns.slice(0, query.distinct.length)));
  let group = groupOf(start);
  for await (const row of projectedRows(search, start))
    if (query.distinct.length === 0 || group !== (group = groupOf(row))) yield row;
}

/** How `rowsAfter` finds its entities. */
export function planOf({ query, context, projected }: Search): Promise<Plan> {
  return planOrdered(projected.length > 0 ? { ...query, distinct: [] } : query, context);
}

/** Entities come in the order of their first rows. Their other rows wait until no later entity can precede them. */
async function* projectedRows(search: Search, start: RowPosition): AsyncGenerator<Row> {
  const { query, context } = search;
  const { reverse } = query.order;
  const [resumed, resumeAfter] = await resumption(search, start);
  let waiting: Row[] = [];
  for await (const hits of chunks(resumed, context, resumeAfter, true)) {
    waiting = waiting
      .concat(
        hits.flatMap((hit) => rowsOf(search, hit)).filter((row) => comparePositions(start, row, reverse) < 0),
      )
      .sort((a, b) => comparePositions(a, b, reverse));
    const reached = hits.at(-1)!.position;
    const due = waiting.findIndex(({ position }) => precedes(reached, position, reverse));
    yield* waiting.splice(0, due < 0 ? waiting.length : due);
  }
  yield* waiting;
}

/** A query, and a position in it, that between them find every entity with a row after `start`. */
async function resumption(
  { query, context, projected }: Search,
  start: RowPosition,
): Promise<[CheckedQuery, ByteString?]> {
  const { columns, reverse } = query.order;
  const everyEntity = { ...query, distinct: [] };
  if (start === START) return [everyEntity];
  const sortedBy = columns.filter(({ property }) => projected.includes(property));
  const repeats = await Promise.all(sortedBy.map(({ property }) => mayRepeat(query, context, property)));
  // Each entity's rows share its position, so it is enough to go back by one.
  if (!repeats.includes(true))
    return [everyEntity, reverse ? justAfter(start.position) : start.position.slice(0, -1)];

  const first = columns[0]!;
  if (!projected.includes(first.property)) {
    const leading = start.position.slice(0, valueEnd(start.position, 0, first.inverted));
    return [everyEntity, reverse ? leading + LAST : leading];
  }
  // An entity that began before the cursor is found again by the first of its elements that is not behind it.
  const bytes = start.position.slice(0, valueEnd(start.position, 0, first.inverted));
  const value = first.inverted ? invert(bytes) : bytes;
  const rest =
    first.inverted === reverse ? { start: value, end: LAST } : { start: "", end: afterPrefix(value) };
  const narrowed = [{ ...first, within: intersect(first.within, [rest]) }, ...columns.slice(1)];
  return [{ ...everyEntity, order: { reverse, columns: narrowed } }];
}

async function mayRepeat(
  { namespace }: CheckedQuery,
  context: QueryContext,
  property: string,
): Promise<boolean> {
  const index = context.layout.property(property);
  if (index.state !== "ready") return true;
  return (await context.scan(prefixRange(rowPrefix(index, namespace) + REPEATED), { limit: 1 })).length > 0;
}

/** Each combination of the projected properties' distinct values that meets the filters by itself. */
function rowsOf({ query, context: { layout }, projected }: Search, hit: Hit): Row[] {
  const entity = hit.entity!;
  let combinations: [ByteString, TypedLeaf][][] = [[]];
  for (const property of projected) {
    const choices = new Map(
      typedLeaves(layout, entity, property).map((value) => [encodeLeaf(value.leaf), value]),
    );
    choices.delete(EMBEDDED);
    const count = combinations.length * choices.size;
    if (count > LIMITS.indexRowsPerEntity)
      throw limitExceeded(
        `The projection of ${entity.key.toString()} is too large`,
        count,
        "rows",
        LIMITS.indexRowsPerEntity,
      );
    combinations = combinations.flatMap((chosen) => Array.from(choices, (choice) => [...chosen, choice]));
  }

  const whole = valuesOf(layout, entity, hit.path);
  const unsorted = projected.map((name) => !query.order.columns.some(({ property }) => property === name));
  // A row may wait for long, and must not keep the whole entity in memory.
  const light = { ...hit, entity: undefined, record: undefined };
  return combinations.flatMap((chosen) => {
    const values = (name: string): readonly ByteString[] =>
      projected.includes(name) ? [chosen[projected.indexOf(name)]![0]] : whole(name);
    const position = positionOf(query.order, values, hit.path);
    if (position === undefined || !satisfies(query.conditions, values)) return [];
    const tail = chosen.map(([encoded], i) => (unsorted[i] ? encoded : "")).join("");
    return { hit: light, position, tail, values: chosen.map(([, value]) => value) };
  });
}

async function* chunks(
  query: CheckedQuery,
  context: QueryContext,
  resumeAfter: ByteString | undefined,
  load: boolean,
): AsyncGenerator<Hit[]> {
  for await (const batch of execute(query, await planOrdered(query, context), context, resumeAfter)) {
    for (let at = 0; at < batch.length; at += LOAD_CHUNK) {
      const hits = batch.slice(at, at + LOAD_CHUNK);
      if (load) await context.load(hits);
      yield hits;
    }
  }
}
