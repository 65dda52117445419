/** From what has been clicked to GQL. */
import { gqlKey, gqlName, gqlValue } from "../../gql-text.js";
import type { Json } from "../../values.js";
import type { Route } from "../routes.js";

export const OPERATORS = ["=", "!=", "<", "<=", ">", ">=", "starts with"] as const;

export type Filter = readonly [property: string, operator: (typeof OPERATORS)[number], value: Json];

export const KEY = "__key__";

export const MOST_HITS = 500;

export function filtersOf(route: Route): Filter[] {
  return readFilters(route) ?? [];
}

/** Returns nothing if they are not well formed. */
export function readFilters({ where = "[]" }: Route): Filter[] | undefined {
  try {
    const filters = JSON.parse(where) as Filter[];
    if (
      filters.every(
        ([name, operator, value]) =>
          typeof name === "string" && OPERATORS.includes(operator) && value !== undefined,
      )
    )
      return filters;
  } catch {
    // Someone has edited the address.
  }
  return undefined;
}

export function withFilters(route: Route, filters: readonly Filter[]): Route {
  return { ...route, where: filters.length > 0 ? JSON.stringify(filters) : undefined, cursor: undefined };
}

/** The part of the query from `FROM` to the last condition. */
export function sourceOf(route: Route, kind: string, namespace: string): string {
  const conditions = filtersOf(route).map(
    ([property, operator, value]) =>
      `${gqlName(property)} ${operator.toUpperCase()} ${gqlValue(value, namespace)}`,
  );
  if (route.key) conditions.unshift(`${KEY} HAS ANCESTOR ${gqlKey(route.key, namespace)}`);
  return `FROM ${gqlName(kind)}${conditions.length > 0 ? ` WHERE ${conditions.join(" AND ")}` : ""}`;
}

export function browseQuery(route: Route, kind: string, namespace: string): string {
  const { search, asc, desc } = route;
  const select = `SELECT * ${sourceOf(route, kind, namespace)}`;
  if (search) return `${select} SEARCH ${gqlValue(search, namespace)} LIMIT ${MOST_HITS}`;
  if (desc) return `${select} ORDER BY ${gqlName(desc)} DESC`;
  return asc ? `${select} ORDER BY ${gqlName(asc)}` : select;
}
