import { ID, KEY } from "../../indexes/kind-entry.js";
import type { KindLayout } from "../../indexes/kind-layout.js";
import { conditionsWithoutOrder, type CheckedQuery } from "../check/checked-query.js";
import { asTest, rangeOn, testsIn, type Condition } from "../check/condition.js";
import { orderOf, type Order } from "../order.js";
import type { QueryContext } from "../query-context.js";
import { openSource } from "../run/merges.js";
import { ANCESTOR, findRoute, merge, type Access, type Route } from "./access.js";
import { absentIndexes, missingIndex, pinsOf, type MissingIndexError } from "./missing-index.js";

export interface Plan {
  readonly access: Access;
  /** The order in which `access` yields candidates. */
  readonly order: Order;
  /** What a result must meet. */
  readonly conditions: readonly Condition[];
  /** Those of the conditions that only the entity can decide. */
  readonly residual: readonly Condition[];
  /** A candidate may lie outside the query's ancestor or parent. */
  readonly strays: boolean;
  /** What is left to sort in memory: nothing, each run of candidates that tie in the first column, or all. */
  readonly sort: "none" | "ties" | "all";
}

const BY_KEY: Order = { columns: [], reverse: false };
const NO_SCALARS: ReadonlySet<string> = new Set();

/** A filter that leaves fewer rows than this is worth reading whole and sorting. */
const FEW_ROWS = 500;

/** Plans a query whose results must come in its order. */
export async function planOrdered(query: CheckedQuery, context: QueryContext): Promise<Plan> {
  if (query.kind === undefined) return planKindless(query, context);
  return obeyingStrict(query, await chooseOrdered(query, context), context);
}

async function chooseOrdered(query: CheckedQuery, context: QueryContext): Promise<Plan> {
  const { layout, strict } = context;
  const { conditions, order } = query;
  const doubtful = filteredSortProperties(query);
  const scalars = doubtful.length > 0 ? await context.scalarsAmong(doubtful) : NO_SCALARS;
  const direct = findRoute({ query, layout, order, scalars }, conditions);
  if (direct && isExact(query, direct)) return toPlan(query, direct, order, "none");
  const pins = pinsOf(query, scalars);
  if (direct && isPinned(direct, pins)) return toPlan(query, direct, order, "none");

  // Equalities and an ancestor usually leave few entities, so find them first and sort them.
  const keyed = routeBy(query, context, BY_KEY)!;
  const byKeys = conditions.some((test) => test.type === "equality" && test.property === KEY);
  if (byKeys || isPinned(keyed, pins)) {
    if (strict && !byKeys) {
      // Asking for an index that exists would leave no way to run the query.
      if (direct && absentIndexes(query, layout).length === 0) return toPlan(query, direct, order, "none");
      throw missingIndex(query, layout, "would sort in memory");
    }
    return toPlan(query, keyed, BY_KEY, order.columns.length > 0 || order.reverse ? "all" : "none");
  }

  if (!strict) {
    for (const other of propertyOrders(conditions.filter((condition) => !direct?.meets.has(condition)))) {
      const route = routeBy(query, context, other);
      if (route && (await hasFewRows(route.access, query, context)))
        return toPlan(query, route, other, "all");
    }
  }
  if (direct) return toPlan(query, direct, order, "none");
  if (strict) throw missingIndex(query, layout, "would sort in memory");

  const first = order.columns[0]!;
  const byFirst: Order = {
    columns: [{ ...first, inverted: false }],
    reverse: first.inverted !== order.reverse,
    backwards: order.backwards,
  };
  const leading = routeBy(query, context, byFirst);
  return leading ? toPlan(query, leading, byFirst, "ties") : toPlan(query, keyed, BY_KEY, "all");
}

/**
 * Plans a query whose results may come in any order, so that an index alone answers it where one can.
 * @param wanted A property whose values the caller will read, and could take from the index.
 */
export async function planUnordered(
  original: CheckedQuery,
  context: QueryContext,
  wanted?: string,
): Promise<Plan> {
  if (original.kind === undefined) return planKindless(original, context);
  const conditions = conditionsWithoutOrder(original, wanted === undefined ? [] : [wanted]);
  const query = { ...original, conditions };

  const others = propertyOrders(conditions);
  const orders = [...others.filter(({ columns }) => columns[0]?.property === wanted), BY_KEY, ...others];
  const options = orders.flatMap((order) => {
    const route = routeBy(query, context, order);
    return route ? [{ order, route }] : [];
  });
  const pins = pinsOf(query, NO_SCALARS);
  const { order, route } =
    options.find((option) => isExact(query, option.route)) ??
    options.find((option) => isPinned(option.route, pins)) ??
    options.find((option) => original.conditions.some((condition) => option.route.meets.has(condition))) ??
    options[0]!;
  return obeyingStrict({ ...query, sorts: [], order: BY_KEY }, toPlan(query, route, order, "none"), context);
}

/**
 * What to do instead, if a plan reads a whole kind in search of an id. That looks as cheap as a get, but an id has no
 * automatic index, and may occur under any parent.
 */
export function idScanAdvice(
  query: CheckedQuery,
  plan: Plan,
  layout: KindLayout,
): MissingIndexError | undefined {
  const seeksId = testsIn(plan.residual).some(({ type, property }) => type === "equality" && property === ID);
  const isNarrowed = pinsOf(query, NO_SCALARS).some(
    (pin) => query.conditions.includes(pin) && !plan.residual.includes(pin),
  );
  if (!seeksId || isNarrowed || query.ancestor !== "") return undefined;
  return missingIndex(query, layout, "scans the whole kind for an id. If you know the key, use get");
}

function obeyingStrict(query: CheckedQuery, plan: Plan, { strict, layout }: QueryContext): Plan {
  const advice = strict && idScanAdvice(query, plan, layout);
  // Asking for an index that exists would leave no way to run the query.
  if (advice && absentIndexes(query, layout).length > 0) throw advice;
  return plan;
}

/**
 * Plans a query whose results may come in any order, over an index whose rows hold all of some properties.
 * @param certain Whether an entity is sure to have a value at a path, or else is not wanted. One with none has no row.
 */
export async function planCovering(
  original: CheckedQuery,
  context: QueryContext,
  wanted: readonly string[],
  certain: (property: string) => boolean,
): Promise<Plan | undefined> {
  const { layout } = context;
  const query = { ...original, conditions: conditionsWithoutOrder(original) };
  const filtered = (property: string): boolean =>
    testsIn(query.conditions).some((test) => test.property === property);
  const scalars = await context.scalarsAmong(wanted.filter(filtered));
  // Any last columns of an index can give the order, if equalities fix those before. The fewer, the shorter the rows.
  const endings = [layout.property(wanted[0]!), ...layout.composites]
    .flatMap(({ columns }) => columns.map((_, fixed) => columns.slice(fixed)))
    .sort((a, b) => a.length - b.length);
  for (const columns of endings) {
    const properties = columns.map(({ property }) => property);
    if (!wanted.every((property) => properties.includes(property)) || !properties.every(certain)) continue;
    const sorts = columns.map(({ property, inverted }) => ({ property, descending: inverted }));
    const order = orderOf([...sorts, { property: KEY, descending: false }], query.conditions);
    const route = findRoute({ query, layout, order, scalars }, query.conditions);
    if (route && isExact(query, route)) return toPlan(query, route, order, "none");
  }
  return undefined;
}

/** Every kind's entities are in path order, so a union of them is too. */
async function planKindless(query: CheckedQuery, context: QueryContext): Promise<Plan> {
  const layouts = await context.everyKind();
  const route = (layout = context.layout): Route =>
    findRoute({ query, layout, order: query.order, scalars: NO_SCALARS }, query.conditions)!;
  const access = merge(
    "union",
    layouts.map((layout) => route(layout).access),
  );
  return toPlan(query, { access, meets: route().meets }, query.order, "none");
}

function routeBy(query: CheckedQuery, { layout }: QueryContext, order: Order): Route | undefined {
  return findRoute({ query, layout, order, scalars: NO_SCALARS }, query.conditions);
}

/** For each condition on a single property, the order in which that property's index meets it. */
function propertyOrders(conditions: readonly Condition[]): Order[] {
  return conditions.flatMap((condition) => {
    const test = asTest(condition);
    if (!test || test.property === KEY) return [];
    return {
      reverse: false,
      columns: [{ property: test.property, inverted: false, within: test.values, implies: condition }],
    };
  });
}

function toPlan(
  { conditions, ancestor, parent }: CheckedQuery,
  { access, meets }: Route,
  order: Order,
  sort: Plan["sort"],
): Plan {
  return {
    access,
    order,
    conditions,
    residual: conditions.filter((condition) => !meets.has(condition)),
    strays: parent !== undefined || (ancestor !== "" && !meets.has(ANCESTOR)),
    sort,
  };
}

function isExact({ conditions, ancestor }: CheckedQuery, { meets }: Route): boolean {
  return conditions.every((condition) => meets.has(condition)) && (ancestor === "" || meets.has(ANCESTOR));
}

function isPinned({ meets }: Route, pins: readonly Condition[]): boolean {
  return meets.has(ANCESTOR) || pins.some((pin) => meets.has(pin));
}

/** The sort properties that have a filter besides their range. Whether they hold arrays can change the plan. */
function filteredSortProperties({ conditions, order }: CheckedQuery): string[] {
  const tests = testsIn(conditions);
  return order.columns
    .filter(({ property }) =>
      tests.some((test) => test.property === property && test !== rangeOn(conditions, property)),
    )
    .map(({ property }) => property);
}

async function hasFewRows(access: Access, query: CheckedQuery, context: QueryContext): Promise<boolean> {
  const source = openSource(access, false, query, context);
  for (let seen = 0; seen < FEW_ROWS;) {
    const { length } = await source.next(FEW_ROWS - seen);
    if (length === 0) return true;
    seen += length;
  }
  return false;
}
