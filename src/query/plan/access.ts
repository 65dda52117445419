/** Finds the index scans, and the merges of them, that yield a query's candidates in a given order. */
import { prefixRange, type ByteString } from "../../codec/byte-string.js";
import { combinations, combine } from "../../indexes/index-rows.js";
import { KEY } from "../../indexes/kind-entry.js";
import type { KindLayout, OrderedIndex } from "../../indexes/kind-layout.js";
import { LIMITS } from "../../limits.js";
import type { CheckedQuery } from "../check/checked-query.js";
import { asTest, conjuncts, type Condition, type Group, type Test } from "../check/condition.js";
import type { Order } from "../order.js";
import { EVERYTHING, intersect, isPoints, mirror, type ValueSet } from "../value-set.js";

export interface Scan {
  readonly type: "scan";
  readonly index: OrderedIndex;
  /** The values of the leading columns, which equalities fix. The rest of a row is its position. */
  readonly fixed: ByteString;
  readonly fixedColumns: number;
  readonly positions: ValueSet;
}

export interface Merge {
  readonly type: "zigzag" | "union";
  readonly inputs: readonly Access[];
}

export type Access = Scan | Merge;

/** Stands beside the conditions for the query's ancestor. */
export const ANCESTOR = Symbol("ancestor");

export type Requirement = Condition | typeof ANCESTOR;

export interface Route {
  readonly access: Access;
  /** What every candidate is known to meet. */
  readonly meets: ReadonlySet<Requirement>;
}

export interface RouteRequest {
  readonly query: CheckedQuery;
  readonly layout: KindLayout;
  readonly order: Order;
  /** Sort properties at which no entity has several values, so that any test on one narrows the scan. */
  readonly scalars: ReadonlySet<string>;
}

/** The most scans or spans that lists of values may multiply into. */
export const MAX_FAN_OUT = LIMITS.valuesPerIn;

/** Before any column has narrowed them, positions share the empty prefix. */
const ANY_POSITION: ValueSet = [{ ...EVERYTHING, point: true }];

/** Returns nothing if no index has the order. */
export function findRoute(
  request: RouteRequest,
  own: readonly Condition[],
  outer: readonly Condition[] = [],
): Route | undefined {
  const { query } = request;
  const known = outer.length === 0 ? own : [...own, ...outer];
  const { positions, meets } = narrow(request, known);
  const inputs: Access[] = [];

  for (const condition of own) {
    const union = condition.type === "any" && !meets.has(condition) && unionRoute(request, condition, known);
    if (!union) continue;
    inputs.push(union.access);
    for (const requirement of union.meets) meets.add(requirement);
  }

  const equalities = known.filter((test): test is Test => test.type === "equality" && test.property !== KEY);
  const indexes = indexesInOrder(request, equalities);
  // Greedily cover the equalities. Each index ends with the same columns, so their scans can be zigzagged.
  for (;;) {
    let best: { index: OrderedIndex; tests: Test[]; gain: number } | undefined;
    for (const index of indexes) {
      const tests = fixingTests(request, index, equalities, meets);
      if (!tests) continue;
      const gain =
        tests.filter((test) => !meets.has(test)).length + Number(index.ancestor && !meets.has(ANCESTOR));
      if (best ? gain > best.gain : gain > 0 || inputs.length === 0) best = { index, tests, gain };
    }
    if (!best) break;
    inputs.push(scansOf(best.index, best.tests, positions));
    for (const test of best.tests) meets.add(test);
    if (best.index.ancestor) meets.add(ANCESTOR);
    if (best.gain === 0 || (query.ancestor === "" && equalities.every((test) => meets.has(test)))) break;
  }
  return inputs.length === 0 ? undefined : { access: merge("zigzag", inputs), meets };
}

export function merge(type: Merge["type"], inputs: readonly Access[]): Access {
  return inputs.length === 1 ? inputs[0]! : { type, inputs };
}

/** An `or` is a union if each alternative has a route that uses some of its own conditions. */
function unionRoute(request: RouteRequest, any: Group, known: readonly Condition[]): Route | undefined {
  const outer = known.filter((condition) => condition !== any);
  const routes: Route[] = [];
  let exact = true;
  for (const alternative of any.parts) {
    const own = conjuncts([alternative]);
    const route = findRoute(request, own, outer);
    if (!route || !own.some((condition) => route.meets.has(condition))) return undefined;
    exact &&= own.every((condition) => route.meets.has(condition));
    routes.push(route);
  }
  const shared = [...outer, ANCESTOR].filter((requirement) =>
    routes.every(({ meets }) => meets.has(requirement as Requirement)),
  );
  const access = merge(
    "union",
    routes.map((route) => route.access),
  );
  return { access, meets: new Set([...(shared as Requirement[]), ...(exact ? [any] : [])]) };
}

/** The ready indexes whose last columns are the order's. */
function indexesInOrder(
  { query, layout, order: { columns } }: RouteRequest,
  equalities: readonly Test[],
): OrderedIndex[] {
  const automatic =
    columns.length === 0
      ? [layout.entities, ...equalities.map(({ property }) => layout.property(property))]
      : [layout.property(columns[0]!.property)];
  return automatic.concat(layout.composites).filter((index) => {
    const skip = index.columns.length - columns.length;
    return (
      index.state === "ready" &&
      (!index.ancestor || query.ancestor !== "") &&
      skip >= 0 &&
      columns.every(({ property, inverted }, i) => {
        const column = index.columns[skip + i]!;
        return column.property === property && column.inverted === inverted;
      })
    );
  });
}

/** An equality for each column that comes before the order's, if there are such. It prefers those not yet met. */
function fixingTests(
  { order }: RouteRequest,
  index: OrderedIndex,
  equalities: readonly Test[],
  met: ReadonlySet<Requirement>,
): Test[] | undefined {
  const tests: Test[] = [];
  for (const { property } of index.columns.slice(0, index.columns.length - order.columns.length)) {
    const test =
      equalities.find((candidate) => candidate.property === property && !met.has(candidate)) ??
      equalities.find((candidate) => candidate.property === property);
    if (!test) return undefined;
    tests.push(test);
  }
  return tests.length > 1 && combinations(tests.map(({ values }) => values)) > MAX_FAN_OUT
    ? undefined
    : tests;
}

/** Scans an index once for each combination of the values that fix its leading columns. */
function scansOf(index: OrderedIndex, tests: readonly Test[], positions: ValueSet): Access {
  const points = tests.map(({ values }) => values.map(({ start }) => start));
  const scans = combine(index, points).map((fixed): Scan => ({
    type: "scan",
    index,
    fixed,
    fixedColumns: tests.length,
    positions,
  }));
  return merge("union", scans);
}

/**
 * The positions that the conditions leave open. A column narrows them only while each before it is pinned to
 * single values, and the path comes last.
 */
function narrow(
  request: RouteRequest,
  conditions: readonly Condition[],
): { positions: ValueSet; meets: Set<Requirement> } {
  const { query, order, scalars } = request;
  const meets = new Set<Requirement>();
  let positions = ANY_POSITION;
  const extend = (values: ValueSet): boolean => {
    if (!isPoints(positions) || (positions.length > 1 && positions.length * values.length > MAX_FAN_OUT))
      return false;
    positions = positions === ANY_POSITION ? values : concatenate(positions, values);
    return true;
  };

  for (const { property, inverted, within, implies } of order.columns) {
    const used = scalars.has(property) ? conditionsOn(conditions, property) : [];
    const values = restrict(within, used);
    if (!extend(inverted ? mirror(values) : values)) return { positions, meets };
    if (implies) meets.add(implies);
    for (const condition of used) meets.add(condition);
  }
  const used = conditionsOn(conditions, KEY);
  if (extend(restrict([query.ancestor ? prefixRange(query.ancestor) : EVERYTHING], used))) {
    if (query.ancestor) meets.add(ANCESTOR);
    for (const condition of used) meets.add(condition);
  }
  return { positions, meets };
}

function conditionsOn(conditions: readonly Condition[], property: string): Condition[] {
  return conditions.filter((condition) => asTest(condition)?.property === property);
}

function restrict(values: ValueSet, conditions: readonly Condition[]): ValueSet {
  return conditions.reduce((left, condition) => intersect(left, asTest(condition)!.values), values);
}

/** Each of the points, followed by any of the values. */
function concatenate(points: ValueSet, values: ValueSet): ValueSet {
  return points.flatMap(({ start: prefix }) =>
    values.map(({ start, end, point }) => ({ start: prefix + start, end: prefix + end, point })),
  );
}
