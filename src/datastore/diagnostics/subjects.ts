/** What an operation is about, from its argument. That has not been checked, so it may be anything. */
import { Key, KIND } from "../../key/key.js";
import { LIMITS } from "../../limits.js";
import { Model } from "../../model/model.js";
import { OPERATORS } from "../../query/query-spec.js";
import { Entity } from "../../value/entity.js";
import { QueryBuilder, stateOf, type QueryState } from "../queries/query-builder.js";

/** The kind, if there is just one. */
export function kindOf(operation: string, subject: unknown): string | undefined {
  // To any other operation a string is a mistake, such as an id in place of a key, and so a value.
  if (operation === "allocateIds") return kindOfSource(subject);
  if (subject instanceof QueryBuilder) return kindOfSource(stateOf(subject).source);
  const kinds = new Set(Array.isArray(subject) ? subject.map(kindOfItem) : [kindOfItem(subject)]);
  return kinds.size === 1 ? [...kinds][0] : undefined;
}

function kindOfSource(source: unknown): string | undefined {
  return typeof source === "string" ? source : kindOfItem(source);
}

function kindOfItem(subject: unknown): string | undefined {
  if (subject instanceof Model) return kindOfItem(subject.constructor);
  if (subject instanceof Entity) return subject.key?.kind;
  if (subject instanceof Key) return subject.kind;
  if (typeof subject !== "function") return undefined;
  try {
    return (subject as { [KIND]?: string })[KIND];
  } catch {
    // The operation itself reports a class that is no model.
    return undefined;
  }
}

/** Queries that differ only in their values have the same text. */
export function queryTextOf(operation: string, subject: unknown): string | undefined {
  if (!(subject instanceof QueryBuilder)) return undefined;
  const { source, select, distinct, ancestor, parent, filters, sorts, limit, offset }: QueryState =
    stateOf(subject);
  const kind = kindOfSource(source);
  const conditions = [
    ...(ancestor ? ["__key__ HAS ANCESTOR ?"] : []),
    ...(parent ? ["__key__ HAS PARENT ?"] : []),
    ...filters.map((filter) => conditionText(filter, 0)),
  ];
  const order = sorts.map(([path, direction]) => nameText(path) + (direction === "desc" ? " DESC" : ""));
  const clauses = [
    "SELECT",
    distinct && (distinct.length > 0 ? `DISTINCT ON (${distinct.map(nameText).join(", ")})` : "DISTINCT"),
    select?.map(nameText).join(", ") ?? "*",
    kind !== undefined && `FROM ${kind}`,
    conditions.length > 0 && `WHERE ${conditions.join(" AND ")}`,
    operation === "query.search" && "SEARCH ?",
    operation === "query.nearest" && "NEAREST ?",
    order.length > 0 && `ORDER BY ${order.join(", ")}`,
    limit !== undefined && "LIMIT ?",
    offset !== undefined && "OFFSET ?",
  ];
  return clauses.filter(Boolean).join(" ");
}

function conditionText(filter: unknown, depth: number): string {
  if (Array.isArray(filter)) {
    const operator = OPERATORS.find((each) => each === filter[1]);
    return operator ? `${nameText(filter[0])} ${operator.toUpperCase().replace("-", " ")} ?` : "?";
  }
  const { join, path, filters } = (filter ?? {}) as { join?: unknown; path?: unknown; filters?: unknown };
  if (!Array.isArray(filters) || depth > LIMITS.filterNesting) return "?";
  const parts = filters.map((part) => conditionText(part, depth + 1)).join(join === "or" ? " OR " : " AND ");
  return join === "some" ? `SOME ${nameText(path)} (${parts})` : `(${parts})`;
}

function nameText(name: unknown): string {
  return typeof name === "string" ? name : "?";
}
