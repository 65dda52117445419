import { checkInteger } from "../../arguments.js";
import type { ByteString } from "../../codec/byte-string.js";
import { elementEnd } from "../../codec/ordered-path.js";
import { ALL_VALUES } from "../../codec/ordered-value.js";
import { ID, KEY, type Sort } from "../../indexes/kind-entry.js";
import type { KindLayout } from "../../indexes/kind-layout.js";
import { limitExceeded, LIMITS } from "../../limits.js";
import { orderOf, type Order } from "../order.js";
import { invalidQuery, type QuerySpec } from "../query-spec.js";
import { compileFilter, scopedPath } from "./compile-filter.js";
import { asTest, conjuncts, testsIn, type Condition, type Test } from "./condition.js";

/** A query that is known to make sense. Everything after validation takes this type. */
export interface CheckedQuery {
  readonly kind: string | undefined;
  readonly namespace: string;
  /** The path that every result's path starts with: the ancestor's or the parent's, or `""`. */
  readonly ancestor: ByteString;
  /** The path of the results' direct parent, if the query names one. */
  readonly parent: ByteString | undefined;
  /** All must hold. */
  readonly conditions: readonly Condition[];
  readonly sorts: readonly Sort[];
  readonly order: Order;
  readonly distinct: readonly string[];
  readonly offset: number;
  /** Infinity if there is none. */
  readonly limit: number;
}

export function checkQuery(spec: QuerySpec, layout: KindLayout): CheckedQuery {
  const { kind, namespace, distinct } = spec;
  const conditions = conjuncts(spec.filters.map((filter) => compileFilter(filter, namespace)));
  const tests = testsIn(conditions);
  if (tests.length > LIMITS.conditionsPerQuery) {
    throw limitExceeded("The query is too large", tests.length, "comparisons", LIMITS.conditionsPerQuery);
  }
  for (const { property } of tests) checkIndexed(kind, layout, property);
  for (const { property } of spec.sorts) checkIndexed(kind, layout, property);
  for (const property of distinct) checkIndexed(kind, layout, property);

  const firstRange = conditions.find((condition): condition is Test => condition.type === "range");
  const sorts =
    spec.sorts.length > 0 || !firstRange
      ? spec.sorts
      : [{ property: firstRange.property, descending: false }];
  const order = orderOf(sorts, conditions);
  // A sort that follows one on the key orders nothing, but still leaves out an entity that has no value for it.
  for (const { property } of sorts.slice(order.columns.length))
    if (property !== KEY) conditions.push(hasValue(property));

  const parent = spec.parent && scopedPath("parent()", spec.parent, namespace);
  let ancestor = spec.ancestor ? scopedPath("ancestor()", spec.ancestor, namespace) : "";
  if (parent?.startsWith(ancestor)) ancestor = parent;

  const offset = checkInteger("An offset", spec.offset, 0, "INVALID_QUERY");
  const limit = spec.limit === undefined ? Infinity : checkInteger("A limit", spec.limit, 0, "INVALID_QUERY");
  return { kind, namespace, ancestor, parent, conditions, sorts, order, distinct, offset, limit };
}

/** Whether a path is within the query's ancestor and parent. */
export function inScope({ ancestor, parent }: CheckedQuery, path: ByteString): boolean {
  if (!path.startsWith(ancestor)) return false;
  return parent === undefined || (path.startsWith(parent) && elementEnd(path, parent.length) === path.length);
}

/**
 * The conditions, and with them what the order asks of an entity: a value to sort by.
 * @param also More properties that must have a value.
 */
export function conditionsWithoutOrder(
  { conditions, order }: CheckedQuery,
  also: readonly string[] = [],
): Condition[] {
  const needed = new Set([...order.columns.map(({ property }) => property), ...also]);
  for (const condition of conditions) needed.delete(asTest(condition)?.property ?? KEY);
  return [...conditions, ...[...needed].map(hasValue)];
}

function hasValue(property: string): Test {
  return { type: "inequality", property, values: [ALL_VALUES] };
}

export function checkIndexed(kind: string | undefined, layout: KindLayout, property: string): void {
  if (property === KEY) return;
  if (kind === undefined) throw invalidQuery(`A query with no kind can use only the key, not "${property}".`);
  const state = layout.stateOf(property);
  if (property !== ID && (state === "excluded" || state === "dropping")) {
    throw invalidQuery(
      `${kind}.${property} is not indexed, so it cannot be filtered or sorted. Declare it without index: false.`,
    );
  }
}
