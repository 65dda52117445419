/** Runs GQL's `GROUP BY`. */
import { encodeValue } from "../../codec/ordered-value.js";
import { nameOf, type GqlStatement, type Grouping, type Term } from "../../gql/statement.js";
import type { Entity } from "../../value/entity.js";
import type { Properties, Scalar } from "../../value/value.js";
import type { AggregateSpec } from "./aggregation.js";
import type { BoundQuery } from "./bound-query.js";

interface Found {
  readonly group: Readonly<Record<string, Scalar>>;
  readonly value: Readonly<Record<string, Scalar | undefined>>;
}

/**
 * One flat object for each group. Those that the sorts do not tell apart stay in the order of the groups.
 * @param query The entities to group, with no order, offset or limit.
 */
export async function groupRows(
  query: BoundQuery<Entity, unknown>,
  { by, columns, sorts }: Grouping,
  { offset = 0, limit = Infinity }: Pick<GqlStatement, "offset" | "limit">,
): Promise<Properties[]> {
  const spec: Record<string, unknown> = { count: "count" };
  for (const term of [...columns, ...sorts.map((sort) => sort.term)])
    if (term.operation !== "property" && term.operation !== "count")
      spec[measureOf(term)] = [term.operation, term.property];
  const groups = (await query
    .groupBy(...(by as [string, ...string[]]))
    .aggregate(spec as AggregateSpec<Entity>)) as Found[];

  return groups
    .map((found) => ({ found, position: sorts.map(({ term }) => encodeValue(valueOf(term, found))) }))
    .sort((a, b) => {
      const at = a.position.findIndex((value, i) => value !== b.position[i]);
      if (at < 0) return 0;
      return a.position[at]! < b.position[at]! === sorts[at]!.descending ? 1 : -1;
    })
    .slice(offset, offset + limit)
    .map(({ found }) => Object.fromEntries(columns.map((term) => [nameOf(term), valueOf(term, found)])));
}

/** The same for a term however it is named, so that each is worked out once. */
function measureOf(term: Term): string {
  return nameOf({ ...term, alias: undefined });
}

function valueOf(term: Term, { group, value }: Found): Scalar {
  if (term.operation === "property") return group[term.property] ?? null;
  if (term.operation === "count") return Math.min(value.count as number, term.upTo ?? Infinity);
  return value[measureOf(term)] ?? null;
}
