/** From the protocol's query to the library's, with the order that Datastore would give spelled out. */
import { quote } from "../describe.js";
import { KEY, type Sort } from "../indexes/kind-entry.js";
import type { KindLayout } from "../indexes/kind-layout.js";
import type { Key } from "../key/key.js";
import { LIMITS } from "../limits.js";
import type { Comparison, FilterSpec, Operator, QuerySpec } from "../query/query-spec.js";
import { Annotated } from "../value/annotated.js";
import type { WireFilter, WireQuery, WireValue } from "./messages.js";
import type { Partitions } from "./partitions.js";
import { bare, INDEX_MEANING, readValue } from "./read-values.js";
import { invalid, unimplemented } from "./status.js";
import { isUnindexed } from "./write-values.js";

export const OPERATOR_NAMES: ReadonlyMap<string, Operator> = new Map([
  ["EQUAL", "="],
  ["NOT_EQUAL", "!="],
  ["LESS_THAN", "<"],
  ["LESS_THAN_OR_EQUAL", "<="],
  ["GREATER_THAN", ">"],
  ["GREATER_THAN_OR_EQUAL", ">="],
  ["IN", "in"],
  ["NOT_IN", "not-in"],
]);

/** In Datastore a property that is not indexed has no values for a query to find, and that is no error. */
const NOTHING: Comparison = { property: KEY, operator: "in", value: [] };

export interface Selection {
  /** It has no offset and no limit: those count rows, of which a projection may make several from one entity. */
  readonly spec: QuerySpec;
  readonly type: "FULL" | "KEY_ONLY" | "PROJECTION";
  readonly projected: readonly string[];
}

interface Filtering {
  readonly filters: FilterSpec[];
  readonly ancestor?: Key | undefined;
}

/** @param required Properties that an entity must have a value for. */
export function readQuery(
  wire: WireQuery,
  namespace: string,
  partitions: Partitions,
  layout: KindLayout,
  required: readonly string[],
): Selection {
  if (wire.findNearest) throw unimplemented("nearest-neighbour search");
  const { kind: kinds = [], projection = [], order = [], distinctOn = [] } = wire;
  if (kinds.length > 1) throw invalid("A query takes at most one kind.");
  const kind = kinds[0] && nameIn(kinds[0], "A kind");
  const selected = projection.map(({ property }) => nameIn(property));
  if (new Set(selected).size < selected.length) throw invalid("A property cannot be projected twice.");
  const projected = selected.filter((name) => name !== KEY);
  const distinct = [...new Set(distinctOn.map((property) => nameIn(property)))];
  if (distinct.includes(KEY)) throw unimplemented("distinct_on with __key__");

  const { filters, ancestor } = wire.filter
    ? readFilter(wire.filter, partitions, layout, 0)
    : { filters: [] };
  const asked = order.map(({ property, direction }) => ({
    property: nameIn(property),
    descending: direction === "DESCENDING",
  }));
  const sorts = fullOrder(asked, filters, distinct, projected);
  const needed = [
    ...required,
    ...projected.filter((name) => !sorts.some(({ property }) => property === name)),
  ];
  const findsNothing = [...needed, ...sorts.map(({ property }) => property)].some((name) =>
    isUnindexed(layout, name),
  );
  const present = needed.map((property): Comparison => ({ property, operator: "not-in", value: [] }));
  const parts = findsNothing
    ? { filters: [NOTHING], sorts: [], distinct: [] }
    : { filters: [...filters, ...present], sorts, distinct };
  return {
    spec: { kind, namespace, ancestor, ...parts, offset: 0, limit: undefined },
    type: projected.length > 0 ? "PROJECTION" : selected.length > 0 ? "KEY_ONLY" : "FULL",
    projected,
  };
}

export function nameIn(reference: { readonly name?: string } | undefined, what = "A property"): string {
  if (!reference?.name) throw invalid(`${what} in a query needs a name.`);
  return reference.name;
}

/** The order of the index that Datastore would scan: every property that the query reads from it, then the key. */
function fullOrder(
  asked: readonly Sort[],
  filters: readonly FilterSpec[],
  distinct: readonly string[],
  projected: readonly string[],
): Sort[] {
  const comparisons = filters.filter((filter): filter is Comparison => !("join" in filter));
  const unequal = comparisons
    .filter(({ operator }) => operator !== "=" && operator !== "in")
    .map(({ property }) => property);
  const isFixed = (name: string): boolean =>
    ![...unequal, ...distinct].includes(name) &&
    comparisons.some(({ property, operator }) => property === name && operator === "=");
  const implied = [...distinct, ...unequal.filter((name) => name !== KEY).sort()];
  implied.push(...(unequal.includes(KEY) ? [] : projected.toSorted()), KEY);

  const sorts: Sort[] = [];
  for (const sort of [
    ...asked.filter(({ property }) => !isFixed(property)),
    ...implied.map((property) => ({ property, descending: false })),
  ])
    if (!sorts.some(({ property }) => property === sort.property)) sorts.push(sort);
  if (sorts.slice(0, distinct.length).some(({ property }) => !distinct.includes(property)))
    throw invalid("The distinct_on properties must come before any other in the order.");
  return sorts;
}

function readFilter(wire: WireFilter, partitions: Partitions, layout: KindLayout, depth: number): Filtering {
  if (wire.compositeFilter) {
    const { op, filters = [] } = wire.compositeFilter;
    if ((op !== "AND" && op !== "OR") || filters.length === 0)
      throw invalid("A composite filter needs AND or OR, and at least one filter.");
    if (depth >= LIMITS.filterNesting)
      throw invalid(`Filters can be nested at most ${LIMITS.filterNesting} deep.`);
    const parts = filters.map((filter) => readFilter(filter, partitions, layout, depth + 1));
    const ancestor = parts.find((part) => part.ancestor)?.ancestor;
    if (
      ancestor &&
      !parts.every((part) => ancestor.equals(part.ancestor) || (op === "AND" && !part.ancestor))
    )
      throw invalid("A query can have only one ancestor, and every branch of an OR must name it.");
    if (op === "AND" || parts.length === 1)
      return { ancestor, filters: parts.flatMap((part) => part.filters) };
    if (parts.some((part) => part.filters.length === 0)) return { ancestor, filters: [] };
    const branches = parts.map(({ filters }): FilterSpec =>
      filters.length > 1 ? { join: "and", filters } : filters[0]!,
    );
    return { ancestor, filters: [{ join: "or", filters: branches }] };
  }

  const { op = "", value: operand = {}, property: reference } = wire.propertyFilter ?? {};
  const property = nameIn(reference);
  if (op === "HAS_ANCESTOR") {
    if (property !== KEY || !operand.keyValue) throw invalid("HAS_ANCESTOR compares __key__ with a key.");
    return { filters: [], ancestor: partitions.entityKey(operand.keyValue) };
  }
  const operator = OPERATOR_NAMES.get(op);
  if (!operator) throw invalid(`The filter on ${quote(property)} needs an operator.`);
  const single = (wireValue: WireValue): unknown => readOperand(wireValue, property, partitions);
  const takesList = operator === "in" || operator === "not-in";
  if (takesList && !operand.arrayValue?.values?.length)
    throw invalid(`${op} takes an array that is not empty.`);
  const value = takesList ? operand.arrayValue!.values!.map(single) : single(operand);
  if (isUnindexed(layout, property)) return { filters: [NOTHING] };
  // Null is below every other value, and "> null" is how Datastore's users ask for a property that is set.
  if (value === null && property !== KEY && (operator === ">" || operator === ">="))
    return { filters: [{ property, operator: "not-in", value: operator === ">" ? [null] : [] }] };
  return { filters: [{ property, operator, value }] };
}

function readOperand(wire: WireValue, path: string, partitions: Partitions): unknown {
  if (wire.entityValue || wire.arrayValue)
    throw unimplemented("comparisons with a whole embedded entity or array");
  if (path === KEY && wire.keyValue) return partitions.entityKey(wire.keyValue);
  if (wire.meaning === INDEX_MEANING) throw unimplemented("comparisons with a projected timestamp");
  const value = readValue(wire, { keys: partitions, path, depth: 0 });
  if (!(value instanceof Annotated) || !value.annotations.micros) return bare(value);
  return new Annotated(value.value, { micros: value.annotations.micros });
}
