/**
 * Every entity has one *position* in an order: the value it sorts by in each column, then its path.
 * Positions are what index rows end with, what merges compare and what cursors hold, whatever the plan.
 */
import { afterPrefix, justAfter, LAST, type ByteString, type Range } from "../codec/byte-string.js";
import { ALL_VALUES } from "../codec/ordered-value.js";
import { inColumn, toColumns, type Column } from "../indexes/columns.js";
import type { Sort } from "../indexes/kind-entry.js";
import { rangeOn, type Condition } from "./check/condition.js";
import { contains, type ValueSet } from "./value-set.js";

export interface SortColumn extends Column {
  /** The values that an entity can sort by. One that has none of them is not in the order. */
  readonly within: ValueSet;
  /** A condition that holds whenever the entity has such a value. */
  readonly implies: Condition | undefined;
}

export interface Order {
  readonly columns: readonly SortColumn[];
  /** Positions descend. */
  readonly reverse: boolean;
  /** It is another order read from its end. Each entity keeps the position that it has in that one. */
  readonly backwards?: boolean | undefined;
}

/** The encoded values that an entity has at a path. */
export type ValuesOf = (property: string) => readonly ByteString[];

export function orderOf(sorts: readonly Sort[], conditions: readonly Condition[]): Order {
  const { columns, reverse } = toColumns(sorts);
  return {
    reverse,
    columns: columns.map(({ property, inverted }) => {
      const range = rangeOn(conditions, property);
      return { property, inverted, within: range?.values ?? [ALL_VALUES], implies: range };
    }),
  };
}

export function fromTheEnd(order: Order): Order {
  return { ...order, reverse: !order.reverse, backwards: true };
}

export function positionOf(order: Order, valuesOf: ValuesOf, path: ByteString): ByteString | undefined {
  let position = "";
  for (const column of order.columns) {
    const value = sortValue(order, column, valuesOf);
    if (value === undefined) return undefined;
    position += inColumn(column, value);
  }
  return position + path;
}

/** Ascending, an array sorts by its least eligible element; descending, by its greatest. */
export function sortValue(
  { reverse, backwards = false }: Order,
  column: SortColumn,
  valuesOf: ValuesOf,
): ByteString | undefined {
  const descending = (column.inverted !== reverse) !== backwards;
  let best: ByteString | undefined;
  for (const value of valuesOf(column.property)) {
    if (contains(column.within, value) && (best === undefined || precedes(value, best, descending)))
      best = value;
  }
  return best;
}

export function precedes(a: ByteString, b: ByteString, reverse: boolean): boolean {
  return reverse ? a > b : a < b;
}

/** The positions that come after this one. */
export function after(position: ByteString, reverse: boolean): Range {
  return reverse ? { start: "", end: position } : { start: justAfter(position), end: LAST };
}

/** This position and those after it. */
export function from(position: ByteString, reverse: boolean): Range {
  return reverse ? { start: "", end: justAfter(position) } : { start: position, end: LAST };
}

/** The positions that come after all that start with `prefix`. */
export function afterGroup(prefix: ByteString, reverse: boolean): Range {
  return reverse ? { start: "", end: prefix } : { start: afterPrefix(prefix), end: LAST };
}

/** The positions that start with `prefix`, and those after them. */
export function fromGroup(prefix: ByteString, reverse: boolean): Range {
  return reverse ? { start: "", end: afterPrefix(prefix) } : { start: prefix, end: LAST };
}
