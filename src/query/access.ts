/** Finds the index scans, and the merges of them, that yield a query's candidates in a given order. */
import { prefixRange, type ByteString } from "../codec/byte-string.js";
import { combinations, combine } from "../indexes/index-rows.js";
import { KEY } from "../indexes/kind-entry.js";
import type { KindLayout, OrderedIndex } from "../indexes/kind-layout.js";
import { LIMITS } from "../limits.js";
import type { CheckedQuery } from "./checked-query.js";
import { asTest, conjuncts, type Condition, type Group, type Test } from "./condition.js";
import type { Order } from "./order.js";
import { EVERYTHING, intersect, isPoints, mirror, type ValueSet } from "./value-set.js";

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

/** Returns nothing if no index has the order. */
export function findRoute(
  request: RouteRequest,
  own: readonly Condition[],
  outer: readonly Condition[] = [],
): Route | undefined {
  const known = [...own, ...outer];
  const { positions, meets } = narrow(request, known);
  const inputs: Access[] = [];
  const take = (route: Route | undefined): void => {
    if (!route) return;
    inputs.push(route.access);
    for (const requirement of route.meets) meets.add(requirement);
  };

  for (const condition of own) {
    if (condition.type === "any" && !meets.has(condition)) take(unionRoute(request, condition, known));
  }

  const equalities = known.filter((test): test is Test => test.type === "equality" && test.property !== KEY);
  const indexes = indexesInOrder(request, equalities);
  // Greedily cover the equalities. Each index ends with the same columns, so their scans can be zigzagged.
  for (let gain = 1; gain > 0;) {
    let best: { index: OrderedIndex; tests: Test[] } | undefined;
    gain = inputs.length === 0 ? -1 : 0;
    for (const index of indexes) {
      const tests = fixingTests(request, index, equalities, meets);
      if (!tests) continue;
      const unmet =
        tests.filter((test) => !meets.has(test)).length + Number(index.ancestor && !meets.has(ANCESTOR));
      if (unmet > gain) [best, gain] = [{ index, tests }, unmet];
    }
    if (best) take(indexRoute(best.index, best.tests, positions));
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
  return [...automatic, ...layout.composites].filter((index) => {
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
    const candidates = equalities.filter((test) => test.property === property);
    const test = candidates.find((candidate) => !met.has(candidate)) ?? candidates[0];
    if (!test) return undefined;
    tests.push(test);
  }
  return tests.length > 1 && combinations(tests.map(({ values }) => values)) > MAX_FAN_OUT
    ? undefined
    : tests;
}

/** Scans an index once for each combination of the values that fix its leading columns. */
function indexRoute(index: OrderedIndex, tests: readonly Test[], positions: ValueSet): Route {
  const points = tests.map(({ values }) => values.map(({ start }) => start));
  const scans = combine(index, points).map((fixed): Scan => ({
    type: "scan",
    index,
    fixed,
    fixedColumns: tests.length,
    positions,
  }));
  return {
    access: merge("union", scans),
    meets: new Set<Requirement>(index.ancestor ? [...tests, ANCESTOR] : tests),
  };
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
  const restrict = (property: string, initial: ValueSet): [ValueSet, Condition[]] => {
    const used = conditions.filter((condition) => asTest(condition)?.property === property);
    return [used.reduce((values, condition) => intersect(values, asTest(condition)!.values), initial), used];
  };

  let positions: ValueSet = [{ ...EVERYTHING, point: true }];
  const extend = (values: ValueSet, used: readonly (Requirement | undefined)[]): boolean => {
    if (!isPoints(positions) || (positions.length > 1 && positions.length * values.length > MAX_FAN_OUT))
      return false;
    positions = positions.flatMap(({ start: prefix }) =>
      values.map(({ start, end, point }) => ({ start: prefix + start, end: prefix + end, point })),
    );
    for (const requirement of used) if (requirement) meets.add(requirement);
    return true;
  };

  for (const { property, inverted, within, implies } of order.columns) {
    const [values, used] = scalars.has(property) ? restrict(property, within) : [within, []];
    if (!extend(inverted ? mirror(values) : values, [implies, ...used])) return { positions, meets };
  }
  const [paths, used] = restrict(KEY, [query.ancestor ? prefixRange(query.ancestor) : EVERYTHING]);
  extend(paths, query.ancestor ? [ANCESTOR, ...used] : used);
  return { positions, meets };
}
