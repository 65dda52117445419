/** Makes a difference small, by taking away whatever it does not need. */
import type { WireEntity, WireFilter, WireMutation } from "../../src/server/wire/messages.js";
import type { Outcome, Pair } from "./pair.js";
import type { Probe } from "./probes.js";

export async function shrink(
  pair: Pair,
  start: Outcome,
  fails: (outcome: Outcome) => Promise<boolean>,
): Promise<Outcome> {
  let best = start;
  const improve = async (candidates: [readonly WireEntity[], Probe][]): Promise<boolean> => {
    for (const [entities, probe] of candidates) {
      const outcome = await pair.run(entities, probe);
      // Other statuses would mean another difference.
      const isSame =
        outcome.ours.status === start.ours.status && outcome.theirs.status === start.theirs.status;
      if (!isSame || !(await fails(outcome))) continue;
      best = outcome;
      return true;
    }
    return false;
  };
  while (
    (await improve(smallerProbes(best.probe).map((probe) => [best.entities, probe]))) ||
    (await improve(smallerData(best.entities).map((entities) => [entities, best.probe])))
  );
  return best;
}

function smallerData(entities: readonly WireEntity[]): WireEntity[][] {
  const names = [...new Set(entities.flatMap(({ properties = {} }) => Object.keys(properties)))];
  return [...fewer(entities), ...fewer(names).map((kept) => entities.map((entity) => only(entity, kept)))];
}

function smallerProbes(probe: Probe): Probe[] {
  if (probe.type === "lookup") return some(probe.keys).map((keys) => ({ ...probe, keys }));
  if (probe.type === "commit")
    return [...some(probe.mutations), ...replaced(probe.mutations, smallerMutations)].map((mutations) => ({
      ...probe,
      mutations,
    }));
  const { query } = probe;
  const queries = [
    ...lacking(query, ["limit", "offset", "filter"]),
    ...(["order", "projection", "distinctOn"] as const).flatMap((field) =>
      fewer<object>(query[field] ?? []).map((list) => ({ ...query, [field]: list })),
    ),
    ...(query.filter ? smallerFilters(query.filter) : []).map((filter) => ({ ...query, filter })),
  ];
  return [
    ...lacking(probe, ["aggregations", "pageSize", "endAfter"]),
    ...some(probe.aggregations ?? []).map((aggregations) => ({ ...probe, aggregations })),
    ...queries.map((query) => ({ ...probe, query })),
  ];
}

function smallerFilters({ compositeFilter, propertyFilter }: WireFilter): WireFilter[] {
  if (!compositeFilter)
    return some(propertyFilter!.value!.arrayValue?.values ?? []).map((values) => ({
      propertyFilter: { ...propertyFilter, value: { arrayValue: { values } } },
    }));
  const { op, filters = [] } = compositeFilter;
  const lists = [...some(filters), ...replaced(filters, smallerFilters)];
  return [...filters, ...lists.map((filters) => ({ compositeFilter: { op, filters } }))];
}

function smallerMutations(mutation: WireMutation): WireMutation[] {
  const thinner = (["insert", "update", "upsert"] as const).flatMap((operation) =>
    fewer(Object.keys(mutation[operation]?.properties ?? {})).map((kept) => ({
      ...mutation,
      [operation]: only(mutation[operation]!, kept),
    })),
  );
  return [...lacking(mutation, ["propertyMask", "propertyTransforms"]), ...thinner];
}

function only({ key, properties = {} }: WireEntity, names: readonly string[]): WireEntity {
  return {
    key,
    properties: Object.fromEntries(Object.entries(properties).filter(([name]) => names.includes(name))),
  };
}

/** The list with a part cut out, large parts first. */
function fewer<T>(list: readonly T[]): T[][] {
  const lists: T[][] = [];
  for (let size = list.length; size >= 1; size >>= 1)
    for (let at = 0; at < list.length; at += size) lists.push(list.toSpliced(at, size));
  return lists;
}

function some<T>(list: readonly T[]): T[][] {
  return fewer(list).filter(({ length }) => length > 0);
}

function replaced<T>(list: readonly T[], smaller: (element: T) => T[]): T[][] {
  return list.flatMap((element, i) => smaller(element).map((other) => list.with(i, other)));
}

function lacking<T>(message: T, fields: readonly (keyof T)[]): T[] {
  return fields
    .filter((field) => message[field] !== undefined)
    .map((field) => ({ ...message, [field]: undefined }));
}
