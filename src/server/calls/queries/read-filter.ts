/** From the protocol's filters to the library's. */
import { quote } from "../../../describe.js";
import { KEY } from "../../../indexes/kind-entry.js";
import type { KindLayout } from "../../../indexes/kind-layout.js";
import type { Key } from "../../../key/key.js";
import { LIMITS } from "../../../limits.js";
import type { Comparison, FilterSpec, Operator } from "../../../query/query-spec.js";
import { Annotated } from "../../../value/annotated.js";
import type { WireFilter, WireValue } from "../../wire/messages.js";
import type { Partitions } from "../../wire/partitions.js";
import { bare, INDEX_MEANING, readValue } from "../../wire/read-values.js";
import { invalid, unimplemented } from "../../wire/status.js";
import { isUnindexed } from "../../wire/write-values.js";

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
export const NOTHING: Comparison = { property: KEY, operator: "in", value: [] };

interface Filtering {
  readonly filters: FilterSpec[];
  readonly ancestor?: Key | undefined;
}

export function readFilter(
  wire: WireFilter,
  partitions: Partitions,
  layout: KindLayout,
  depth: number,
): Filtering {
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

export function nameIn(reference: { readonly name?: string } | undefined, what = "A property"): string {
  if (!reference?.name) throw invalid(`${what} in a query needs a name.`);
  return reference.name;
}
