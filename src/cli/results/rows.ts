import type { Json } from "../../transfer/json/write-typed.js";
import type { Value } from "../../value/value.js";

export type Cells = ReadonlyMap<string, Value | undefined>;

/** Results to print. They may be iterated twice, and are the same each time. */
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
