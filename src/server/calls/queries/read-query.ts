/** From the protocol's query to the library's, with the order that Datastore would give spelled out. */
import { KEY, type Sort } from "../../../indexes/kind-entry.js";
import type { KindLayout } from "../../../indexes/kind-layout.js";
import type { Comparison, FilterSpec, QuerySpec } from "../../../query/query-spec.js";
import type { WireQuery } from "../../wire/messages.js";
import type { Partitions } from "../../wire/partitions.js";
import { invalid, unimplemented } from "../../wire/status.js";
import { isUnindexed } from "../../wire/write-values.js";
import { nameIn, NOTHING, readFilter } from "./read-filter.js";

export interface Selection {
  /** It has no offset and no limit: those count rows, of which a projection may make several from one entity. */
  readonly spec: QuerySpec;
  readonly type: "FULL" | "KEY_ONLY" | "PROJECTION";
  readonly projected: readonly string[];
}

/** @param required Properties that an entity must have a value for. */
export function readQuery(
  wire: WireQuery,
  namespace: string,
  partitions: Partitions,
  layout: KindLayout,
  required: readonly string[],
): Selection {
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
  if (kind === undefined && asked.some(({ property, descending }) => property !== KEY || descending))
    throw invalid("A query with no kind can be ordered only by ascending __key__.");
  // Datastore sums from an index of the property. That order shows only where some rows are left out.
  const isSlice = wire.limit || wire.offset || distinct.length > 0;
  const sorts = fullOrder(
    asked,
    filters,
    distinct,
    isSlice ? [...projected, ...required.toSorted()] : projected,
  );
  const needed = [...projected, ...required].filter(
    (name) => !sorts.some(({ property }) => property === name),
  );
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
  implied.push(...(unequal.includes(KEY) ? [] : projected), KEY);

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
