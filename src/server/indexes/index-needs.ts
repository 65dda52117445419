/**
 * Which composite indexes Datastore needs for a query. It answers each alternative of an `OR` by itself, from indexes
 * that start with the properties that equalities fix, and go on in the query's order.
 */
import { KEY, type Sort } from "../../indexes/kind-entry.js";
import type { WireFilter, WireQuery } from "../wire/messages.js";
import { invalid } from "../wire/status.js";
import type { DatastoreIndex } from "./datastore-index.js";

/** What the indexes for one alternative must hold, in this order. */
interface Need {
  readonly ancestor: boolean;
  /** In any order and direction. Several indexes may share these among them. */
  readonly fixed: readonly string[];
  readonly sorted: readonly Sort[];
  /** Groups, each in any order and direction. */
  readonly rest: readonly (readonly string[])[];
}

interface Comparison {
  readonly property: string;
  readonly op: string;
  /** How many alternatives it stands for. */
  readonly values: number;
}

const MAX_ALTERNATIVES = 30;

/**
 * The indexes to add, for a query that is otherwise valid.
 * @param aggregated The properties that are summed or averaged.
 */
export function missingIndexes(
  query: WireQuery,
  aggregated: readonly string[],
  available: readonly DatastoreIndex[],
): DatastoreIndex[] {
  const kind = query.kind?.[0]?.name;
  if (kind === undefined) return [];
  const own = available.filter((index) => index.kind === kind);
  const missing: DatastoreIndex[] = [];
  for (const comparisons of query.filter ? alternativesOf(query.filter) : [[]]) {
    const need = needOf(query, comparisons, aggregated);
    if (isBuiltIn(need) || isMet(need, [...own, ...missing])) continue;
    const properties = [...need.fixed.map(ascending), ...need.sorted, ...need.rest.flat().map(ascending)];
    missing.push({ kind, ancestor: need.ancestor, properties });
  }
  return missing;
}

function alternativesOf({ compositeFilter, propertyFilter }: WireFilter): Comparison[][] {
  if (!compositeFilter) {
    const { property, op = "", value } = propertyFilter!;
    const values = op === "IN" ? value!.arrayValue!.values!.length : 1;
    return bounded([[{ property: property!.name!, op, values }]]);
  }
  const parts = compositeFilter.filters!.map(alternativesOf);
  if (compositeFilter.op === "OR") return bounded(parts.flat());
  return parts.reduce((all, part) =>
    bounded(all.flatMap((left) => part.map((right) => [...left, ...right]))),
  );
}

function bounded(alternatives: Comparison[][]): Comparison[][] {
  const counts = alternatives.map((all) => all.reduce((product, { values }) => product * values, 1));
  if (counts.reduce((sum, count) => sum + count) <= MAX_ALTERNATIVES) return alternatives;
  throw invalid(
    `Datastore allows at most ${MAX_ALTERNATIVES} alternatives, once OR and IN are multiplied out.`,
  );
}

function needOf(query: WireQuery, comparisons: readonly Comparison[], aggregated: readonly string[]): Need {
  const under = (...ops: string[]): string[] =>
    comparisons.filter(({ op }) => ops.includes(op)).map(({ property }) => property);
  const unequal = comparisons
    .filter(({ op }) => !["EQUAL", "IN", "HAS_ANCESTOR"].includes(op))
    .map(({ property }) => property);
  const equal = under("EQUAL").filter((name) => !unequal.includes(name));

  const seen = new Set<string>();
  const isNew = (name: string): boolean => !seen.has(name) && !!seen.add(name);
  const asked = (query.order ?? [])
    .map(({ property, direction }) => ({ property: property!.name!, descending: direction === "DESCENDING" }))
    .filter(({ property }) => !equal.includes(property));
  const keyAt = asked.findIndex(({ property }) => property === KEY);
  // Every index ends with the ascending key, and nothing after the key can change an order.
  const sorted = (keyAt < 0 ? asked : asked.slice(0, asked[keyAt]!.descending ? keyAt + 1 : keyAt)).filter(
    ({ property }) => isNew(property),
  );
  const listed = under("IN").filter((name) => !seen.has(name) || unequal.includes(name));
  const fixed = [...new Set([...under("EQUAL"), ...listed])].filter((name) => name !== KEY).sort();
  const distinct = (query.distinctOn ?? []).map(({ name }) => name!);
  const read = [...(query.projection ?? []).map(({ property }) => property!.name!), ...aggregated];
  const rest = [unequal.toSorted(), distinct, read.filter((name) => !fixed.includes(name))].map((group) =>
    group.filter((name) => name !== KEY && isNew(name)),
  );
  return { ancestor: under("HAS_ANCESTOR").length > 0, fixed, sorted, rest };
}

/** Datastore keeps an index of each property, in both directions, and merges those for equalities. */
function isBuiltIn({ ancestor, fixed, sorted, rest }: Need): boolean {
  const ordered = sorted.length + rest.flat().length;
  return ordered === 0 || (ordered === 1 && !ancestor && fixed.length === 0 && sorted[0]?.property !== KEY);
}

function isMet(need: Need, indexes: readonly DatastoreIndex[]): boolean {
  const length = need.sorted.length + need.rest.flat().length;
  // Indexes can be merged only if they end alike.
  const byEnding = new Map<string, { fixed: Set<string>; ancestor: boolean }>();
  for (const { ancestor, properties } of indexes) {
    const start = properties.slice(0, -length).map(({ property }) => property);
    const ending = properties.slice(-length);
    if ((ancestor && !need.ancestor) || ending.length < length || !endsAsNeeded(ending, need)) continue;
    if (!start.every((name) => need.fixed.includes(name))) continue;
    const before = byEnding.get(JSON.stringify(ending));
    byEnding.set(JSON.stringify(ending), {
      fixed: new Set([...(before?.fixed ?? []), ...start]),
      ancestor: ancestor || !!before?.ancestor,
    });
  }
  return [...byEnding.values()].some(
    ({ fixed, ancestor }) => fixed.size === need.fixed.length && ancestor === need.ancestor,
  );
}

function endsAsNeeded(ending: readonly Sort[], { sorted, rest }: Need): boolean {
  const left = [...ending];
  const sortsAlike = ({ property, descending }: Sort, i: number): boolean =>
    property === sorted[i]!.property && descending === sorted[i]!.descending;
  return (
    left.splice(0, sorted.length).every(sortsAlike) &&
    rest.every((group) => {
      const names = left.splice(0, group.length).map(({ property }) => property);
      return group.every((name) => names.includes(name));
    })
  );
}

function ascending(property: string): Sort {
  return { property, descending: false };
}
