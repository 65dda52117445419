import { invert, type ByteString } from "../codec/byte-string.js";
import { valueEnd } from "../codec/ordered-value.js";
import { KEY, type Sort } from "./kind-entry.js";

/** A row keeps this many bytes of its columns. A query reads the entity to learn the rest. */
export const CUT_BYTES = 256;

export interface Column {
  readonly property: string;
  /** It runs against the direction of the path, so its bytes are inverted. */
  readonly inverted: boolean;
}

/**
 * Restates sorts as columns followed by the path, to be read forwards or in reverse.
 * Ties break by key in the direction of the last sort, so that direction is the path's. An index and a query that
 * are mirror images thus have the same columns.
 */
export function toColumns(sorts: readonly Sort[]): { columns: Column[]; reverse: boolean } {
  const keyAt = sorts.findIndex(({ property }) => property === KEY);
  const reverse = sorts.at(keyAt)?.descending ?? false;
  const columns = (keyAt < 0 ? sorts : sorts.slice(0, keyAt)).map(({ property, descending }) => ({
    property,
    inverted: descending !== reverse,
  }));
  return { columns, reverse };
}

export function inColumn(column: Column, encoded: ByteString): ByteString {
  return column.inverted ? invert(encoded) : encoded;
}

/** Where the columns that begin at `start` end, or Infinity if the bytes run out first. */
export function columnsEnd(bytes: ByteString, start: number, columns: readonly Column[]): number {
  for (const { inverted } of columns) start = valueEnd(bytes, start, inverted);
  return start;
}
