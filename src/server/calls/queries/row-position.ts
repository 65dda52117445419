/** Where a row is in a query's order, and the cursor that says so. */
import { fromByteString, toByteString, type ByteString } from "../../../codec/byte-string.js";
import type { CheckedQuery } from "../../../query/check/checked-query.js";
import { precedes } from "../../../query/order.js";
import { decodeCursor, encodeCursor } from "../../../query/run/cursor.js";
import { invalid } from "../../wire/status.js";

export interface RowPosition {
  readonly position: ByteString;
  /** The projected values that the position does not hold. They order the rows that share it. */
  readonly tail: ByteString;
}

/** Before every row, in either direction. */
export const START: RowPosition = { position: "", tail: "" };

export function comparePositions(a: RowPosition, b: RowPosition, reverse: boolean): number {
  if (a.position === b.position) return a.tail === b.tail ? 0 : a.tail < b.tail ? -1 : 1;
  if (a === START || b === START) return a === START ? -1 : 1;
  return precedes(a.position, b.position, reverse) ? -1 : 1;
}

/** The library's cursor, a dot and the tail. */
export function writeCursor(query: CheckedQuery, place: RowPosition): Uint8Array {
  const cursor = place === START ? "" : encodeCursor(query, { position: place.position, delivered: 0 });
  return fromByteString(`${cursor}.${place.tail}`);
}

export function readCursor(query: CheckedQuery, bytes: Uint8Array | undefined): RowPosition | undefined {
  if (!bytes?.length) return undefined;
  const text = toByteString(bytes);
  if (text === ".") return START;
  const dot = text.indexOf(".");
  if (dot < 0) throw invalid("The cursor is malformed. Pass one exactly as a query returned it.");
  return { position: decodeCursor(query, text.slice(0, dot)).position, tail: text.slice(dot + 1) };
}
