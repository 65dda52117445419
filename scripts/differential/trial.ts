/** What the rules ask about a query and its entities, and the ways in which they change them. */
import type { WireEntity, WireFilter, WireQuery, WireValue } from "../../src/server/wire/messages.js";
import type { QueryProbe } from "./probes.js";

export interface Trial {
  readonly entities: readonly WireEntity[];
  readonly probe: QueryProbe;
}

export interface Comparison {
  readonly name: string;
  readonly op: string;
  readonly underOr: boolean;
}

export function comparisonsOf(filter: WireFilter | undefined, underOr = false): Comparison[] {
  if (!filter) return [];
  if (filter.compositeFilter) {
    const { op, filters = [] } = filter.compositeFilter;
    return filters.flatMap((part) => comparisonsOf(part, underOr || op === "OR"));
  }
  const { property, op } = filter.propertyFilter!;
  return [{ name: property!.name!, op: op!, underOr }];
}

export function inequalitiesOf({ filter }: WireQuery): Comparison[] {
  return comparisonsOf(filter).filter(({ op }) => !["EQUAL", "IN", "HAS_ANCESTOR"].includes(op));
}

export function namesOf(parts: readonly { property?: { name?: string } }[] = []): string[] {
  return parts.map(({ property }) => property!.name!);
}

/** Every property that can decide the order of the results, the most significant first. */
export function orderingNames(query: WireQuery): string[] {
  const distinct = (query.distinctOn ?? []).map(({ name }) => name!);
  const unequal = inequalitiesOf(query).map(({ name }) => name);
  return [
    ...new Set([...namesOf(query.order), ...distinct, ...unequal.sort(), ...namesOf(query.projection)]),
  ];
}

export function aggregatedNames({ aggregations = [] }: QueryProbe): string[] {
  return namesOf(aggregations.flatMap(({ sum, avg }) => sum ?? avg ?? []));
}

export function usedNames(probe: QueryProbe): string[] {
  const filtered = comparisonsOf(probe.query.filter).map(({ name }) => name);
  return [...new Set([...orderingNames(probe.query), ...filtered, ...aggregatedNames(probe)])];
}

export function typeOf(value: WireValue): string {
  return Object.keys(value).find((field) => field.endsWith("Value"))!;
}

export function withQuery({ entities, probe }: Trial, changes: WireQuery): Trial {
  return { entities, probe: { ...probe, query: { ...probe.query, ...changes } } };
}

/** Changes what each entity holds under the first part of each name. */
export function withProperties(
  { entities, probe }: Trial,
  names: readonly string[],
  change: (value: WireValue) => WireValue,
): Trial {
  const tops = names.map((name) => name.split(".")[0]);
  const changed = entities.map(({ key, properties = {} }) => ({
    key,
    properties: mapValues(properties, (value, name) => (tops.includes(name) ? change(value) : value)),
  }));
  return { entities: changed, probe };
}

/** Changes each single value of a property, in the filters and then in the entities. */
export function withLeaves(trial: Trial, name: string, change: (leaf: WireValue) => WireValue): Trial {
  const deep = (value: WireValue): WireValue => {
    const { arrayValue, entityValue } = value;
    if (arrayValue) return { arrayValue: { values: arrayValue.values!.map(deep) } };
    if (!entityValue) return value.excludeFromIndexes ? value : change(value);
    return { ...value, entityValue: { properties: mapValues(entityValue.properties!, deep) } };
  };
  const inFilter = ({ compositeFilter: group, propertyFilter: one }: WireFilter): WireFilter =>
    group
      ? { compositeFilter: { ...group, filters: group.filters!.map(inFilter) } }
      : { propertyFilter: one!.property!.name === name ? { ...one, value: deep(one!.value!) } : one };
  const { filter } = trial.probe.query;
  return withProperties(withQuery(trial, { filter: filter && inFilter(filter) }), [name], deep);
}

export function leavesOf(trial: Trial, name: string): WireValue[] {
  const leaves: WireValue[] = [];
  withLeaves(trial, name, (leaf) => (leaves.push(leaf), leaf));
  return leaves;
}

export function mapValues(
  properties: Record<string, WireValue>,
  change: (value: WireValue, name: string) => WireValue,
): Record<string, WireValue> {
  return Object.fromEntries(Object.entries(properties).map(([name, value]) => [name, change(value, name)]));
}
