/** Works out the composite indexes that would let a query stream in order. */
import { DatastoreError } from "../errors.js";
import { columnName, KEY, type IndexDefinition } from "../indexes/kind-entry.js";
import type { CheckedQuery } from "./checked-query.js";
import { conjuncts, testsIn, type Condition, type Group } from "./condition.js";

/** A query's need for an index. The model layer words it again, in the names that the class uses. */
export class MissingIndexError extends DatastoreError {
  constructor(
    readonly problem: string,
    readonly indexes: readonly IndexDefinition[],
    owner: string,
  ) {
    super(
      "MISSING_INDEX",
      `This query ${problem}. Add ${indexes.map(asDecorator).join(" and ")} to ${owner}.`,
    );
  }
}

export function missingIndex(query: CheckedQuery, problem: string): MissingIndexError {
  return new MissingIndexError(problem, indexesFor(query), query.kind ?? "the model");
}

/**
 * The conditions that an index prefix can fix: equalities, and those inside an `or`.
 * One on a sort property is not among them unless that property is scalar, since an array may sort by another element.
 */
export function pinsOf({ conditions, order }: CheckedQuery, scalars: ReadonlySet<string>): Condition[] {
  const unusable = (property: string): boolean =>
    !scalars.has(property) && order.columns.some((column) => column.property === property);
  const pins = (condition: Condition): boolean =>
    "parts" in condition
      ? condition.parts.some(pins)
      : condition.type === "equality" && !unusable(condition.property);
  return [...conditions, ...testsIn(conditions)].filter(pins);
}

export function indexesFor(query: CheckedQuery): IndexDefinition[] {
  const { order, sorts, conditions, ancestor } = query;
  const sorted = sorts.slice(0, order.columns.length);
  if (order.columns.at(-1)?.inverted) sorted.push({ property: KEY, descending: order.reverse });
  const free = (property: string): boolean =>
    property !== KEY && !sorted.some((sort) => sort.property === property);
  const fixedBy = (parts: readonly Condition[]): string[] => [
    ...new Set(
      parts.flatMap((part) => (part.type === "equality" && free(part.property) ? part.property : [])),
    ),
  ];

  // With no equality of its own, a query needs an index for each alternative of its `or`.
  const prefixesFor = (parts: readonly Condition[]): string[][] => {
    const fixed = fixedBy(parts);
    const any = parts.find(
      (part): part is Group => part.type === "any" && fixedBy(testsIn([part])).length > 0,
    );
    if (fixed.length > 0 || ancestor !== "" || !any) return [fixed];
    return any.parts.flatMap((alternative) => prefixesFor(conjuncts([alternative])));
  };
  const prefixes = prefixesFor(conditions);
  const distinct = new Map(prefixes.map((prefix) => [prefix.join("\0"), prefix]));
  return [...distinct.values()].map((prefix) => ({
    columns: [...prefix.map((property) => ({ property, descending: false })), ...sorted],
    ancestor: ancestor !== "",
    unique: false,
  }));
}

export function asDecorator({ columns, ancestor }: IndexDefinition): string {
  const names = columns.map((column) => JSON.stringify(columnName(column)));
  return `@Index(${[...(ancestor ? ["{ ancestor: true }"] : []), ...names].join(", ")})`;
}
