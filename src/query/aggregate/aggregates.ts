/** Aggregates stream, and read an entity only where an index row does not tell enough. */
import { afterPrefix } from "../../codec/byte-string.js";
import { decodeNumber } from "../../codec/ordered-number.js";
import { EMBEDDED, isNumber, NULL } from "../../codec/ordered-value.js";
import { KEY } from "../../indexes/kind-entry.js";
import { encodeLeaf } from "../../indexes/values-at.js";
import { Annotated } from "../../value/annotated.js";
import type { Scalar } from "../../value/value.js";
import { checkIndexed, conditionsWithoutOrder, type CheckedQuery } from "../check/checked-query.js";
import { orderOf, precedes, sortValue } from "../order.js";
import { planOrdered, planUnordered, type Plan } from "../plan/planner.js";
import type { QueryContext } from "../query-context.js";
import { invalidQuery } from "../query-spec.js";
import { valuesOf } from "../run/evaluate.js";
import { execute } from "../run/execute.js";
import { IndexScan } from "../run/index-scan.js";
import { EVERYTHING, intersect } from "../value-set.js";
import { Sum, type Total } from "./sum.js";

/** So few are simply read. An engine need not stop counting at a limit. */
const FEW_ROWS = 128;

/** How many results a slice has does not depend on their order. */
export function planCount(query: CheckedQuery, context: QueryContext): Promise<Plan> {
  return query.distinct.length > 0 ? planOrdered(query, context) : planUnordered(query, context);
}

export async function count(query: CheckedQuery, context: QueryContext): Promise<number> {
  const plan = await planCount(query, context);
  const { offset, limit } = query;
  const scan = offset + limit > FEW_ROWS ? await countableScan(query, plan, context) : undefined;
  const counted = await scan?.countRows(EVERYTHING, offset + limit);
  if (counted !== undefined) return Math.min(Math.max(0, counted - offset), limit);
  let found = 0;
  for await (const batch of execute(query, plan, context)) found += batch.length;
  return found;
}

/** Adds up every number at a path, the elements of arrays included. Other values are skipped. */
export async function total(query: CheckedQuery, context: QueryContext, property: string): Promise<Total> {
  checkAggregated(query, context, property);
  const plan = isSlice(query)
    ? await planOrdered(query, context)
    : await planUnordered(query, context, property);
  const sum = new Sum();
  for await (const batch of execute(query, plan, context)) {
    const rowsSuffice = leadsWith(plan, property);
    await context.load(rowsSuffice ? batch.filter(({ repeats, bigint }) => repeats || bigint) : batch);
    for (const { entity, position } of batch) {
      if (entity) for (const leaf of context.layout.valuesAt(entity, property)) sum.add(leaf);
      else if (isNumber(position)) sum.add(decodeNumber(position));
    }
  }
  return sum.total();
}

/** The first value in a sort on the property, nulls aside. */
export async function extreme(
  query: CheckedQuery,
  context: QueryContext,
  property: string,
  descending: boolean,
): Promise<Scalar | undefined> {
  checkAggregated(query, context, property);
  const sorts = [{ property, descending }];
  const conditions = conditionsWithoutOrder(query);
  // Only the order leaves nulls out. As one more range, that would change which arrays the filters match.
  const unrestricted = orderOf(sorts, conditions);
  const columns = unrestricted.columns.map((column) => ({
    ...column,
    within: intersect(column.within, [{ start: afterPrefix(NULL), end: EMBEDDED }]),
  }));
  const order = { ...unrestricted, columns };
  const search = isSlice(query) ? query : { ...query, conditions, sorts, order, limit: 1 };

  let best: { encoded: string; value: Scalar } | undefined;
  for await (const batch of execute(search, await planOrdered(search, context), context)) {
    await context.load(batch);
    for (const { entity, path } of batch) {
      const encoded = sortValue(order, order.columns[0]!, valuesOf(context.layout, entity!, path));
      if (encoded === undefined || (best && !precedes(encoded, best.encoded, descending))) continue;
      const leaf = context.layout
        .valuesAt(entity!, property)
        .find((candidate) => encodeLeaf(candidate) === encoded);
      best = { encoded, value: (leaf instanceof Annotated ? leaf.value : leaf) as Scalar };
    }
  }
  return best?.value;
}

/** The engine can count a scan in which each row is one result. */
export async function countableScan(
  query: CheckedQuery,
  { access, residual, strays }: Plan,
  context: QueryContext,
): Promise<IndexScan | undefined> {
  if (access.type !== "scan" || residual.length > 0 || strays) return undefined;
  if (query.kind === undefined || query.distinct.length > 0) return undefined;
  const open = access.index.columns.slice(access.fixedColumns).map(({ property }) => property);
  const scalars = await context.scalarsAmong(open);
  if (!open.every((property) => scalars.has(property))) return undefined;
  return new IndexScan(access, false, query, context);
}

export function checkAggregated({ kind }: CheckedQuery, { layout }: QueryContext, property: string): void {
  if (property === KEY) throw invalidQuery("An aggregate takes a property, not the key.");
  checkIndexed(kind, layout, property);
}

/** Which entities such a query finds depends on its order. */
export function isSlice({ offset, limit, distinct }: CheckedQuery): boolean {
  return offset > 0 || limit < Infinity || distinct.length > 0;
}

function leadsWith({ order, sort }: Plan, property: string): boolean {
  const [first] = order.columns;
  return sort === "none" && first?.property === property && !first.inverted;
}
