/** Works out the composite indexes that would let a query stream in order. */
import { DatastoreError } from "../../errors.js";
import { toColumns, type Column } from "../../indexes/columns.js";
import { columnName, KEY, type IndexDefinition } from "../../indexes/kind-entry.js";
import type { KindLayout } from "../../indexes/kind-layout.js";
import type { CheckedQuery } from "../check/checked-query.js";
import { conjuncts, testsIn, type Condition, type Group } from "../check/condition.js";
import { MAX_FAN_OUT } from "./access.js";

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

export function missingIndex(query: CheckedQuery, layout: KindLayout, problem: string): MissingIndexError {
  const absent = absentIndexes(query, layout);
  return new MissingIndexError(
    problem,
    absent.length > 0 ? absent : indexesFor(query),
    query.kind ?? "the model",
  );
}

/** Those of the indexes for a query that are not ready. The order of the fixed columns does not matter. */
export function absentIndexes(query: CheckedQuery, layout: KindLayout): IndexDefinition[] {
  const signature = (columns: readonly Column[], ancestor: boolean): string => {
    const sortsAt = Math.max(0, columns.length - query.order.columns.length);
    const fixed = columns.slice(0, sortsAt).map(({ property }) => property);
    return JSON.stringify([ancestor, fixed.sort(), columns.slice(sortsAt)]);
  };
  const ready = [
    ...[...query.order.columns, ...testsIn(query.conditions)].map(({ property }) =>
      layout.property(property),
    ),
    ...layout.composites,
  ]
    .filter(({ state }) => state === "ready")
    .map(({ columns, ancestor }) => signature(columns, ancestor));
  return indexesFor(query).filter(
    ({ columns, ancestor }) => !ready.includes(signature(toColumns(columns).columns, ancestor)),
  );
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

function indexesFor(query: CheckedQuery): IndexDefinition[] {
  const { order, sorts, conditions, ancestor } = query;
  const sorted = sorts.slice(0, order.columns.length);
  if (order.columns.at(-1)?.inverted) sorted.push({ property: KEY, descending: order.reverse });
  // Equalities on the leading sorts narrow the scan as it is. One on a later sort needs a column of its own.
  const unpinned = sorted.findIndex(
    ({ property }) => !conditions.some((test) => test.type === "equality" && test.property === property),
  );
  const leading = sorted.slice(0, unpinned < 0 ? undefined : unpinned);
  const free = (property: string): boolean =>
    property !== KEY && !leading.some((sort) => sort.property === property);
  const fixedBy = (parts: readonly Condition[]): string[] => {
    const fixed: string[] = [];
    let scans = 1;
    for (const part of parts) {
      if (part.type !== "equality" || !free(part.property) || fixed.includes(part.property)) continue;
      if (fixed.length > 0 && scans * part.values.length > MAX_FAN_OUT) continue;
      fixed.push(part.property);
      scans *= part.values.length;
    }
    return fixed;
  };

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

function asDecorator({ columns, ancestor }: IndexDefinition): string {
  const names = columns.map((column) => JSON.stringify(columnName(column)));
  return `@Index(${[...(ancestor ? ["{ ancestor: true }"] : []), ...names].join(", ")})`;
}
