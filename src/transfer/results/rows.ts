import type { Json } from "../json/json-types.js";
import { propertiesToJson } from "../json/write-typed.js";
import type { Properties, Value } from "../../value/value.js";

export type Cells = ReadonlyMap<string, Value | undefined>;

/** Results to write. They may be iterated twice, and are the same each time. */
export interface Rows<T> {
  readonly items: AsyncIterable<T> | Iterable<T>;
  /** The first columns. */
  readonly columns: readonly string[];
  /** An item may bring more columns. */
  readonly open?: boolean;
  cells(this: void, item: T): Cells;
  json(this: void, item: T): Json;
}

export type Write = (text: string) => Promise<void>;

/** Plain objects as rows. */
export function records(columns: readonly string[], items: readonly Properties[]): Rows<Properties> {
  return { items, columns, cells: (item) => new Map(Object.entries(item)), json: propertiesToJson };
}
