/** What a check means, in one place for every engine. */
import { createHash } from "node:crypto";
import type { Range } from "../codec/byte-string.js";
import type { Check, KeyCheck, RangeCheck, Row } from "./engine.js";

const ANY_ROWS = "*";

/** Tells a check of one row from a check of a range. */
export function isKeyCheck(check: Check): check is KeyCheck {
  return "key" in check;
}

/** Tells whether a check of one row holds, given the row's value, or `undefined` if there is no such row. */
export function keyCheckHolds({ prefix }: KeyCheck, value: Uint8Array | undefined): boolean {
  if (prefix === undefined || value === undefined) return prefix === value;
  if (value.length < prefix.length) return false;
  for (let i = 0; i < prefix.length; i++) if (prefix[i] !== value[i]) return false;
  return true;
}

/**
 * Tells whether a check of a range holds, given the rows that are there now.
 * @param rows The range's rows in ascending order. Reading `count + 1` of them is enough.
 */
export function rangeCheckHolds({ count, digest }: RangeCheck, rows: readonly Row[]): boolean {
  return rows.length === count && (digest === ANY_ROWS || digestRows(rows) === digest);
}

/** A check that `range` still holds exactly `rows`, given in ascending order. */
export function rangeCheck(range: Range, rows: readonly Row[]): RangeCheck {
  return { range, count: rows.length, digest: digestRows(rows) };
}

/** A check that `range` still holds so many rows, whatever they are. */
export function countCheck(range: Range, count: number): RangeCheck {
  return { range, count, digest: ANY_ROWS };
}

export function isCountCheck({ digest }: RangeCheck): boolean {
  return digest === ANY_ROWS;
}

function digestRows(rows: readonly Row[]): string {
  if (rows.length === 0) return "";
  const hash = createHash("sha256");
  for (const { key, value } of rows)
    hash.update(`${key.length},${value.length},${key}`, "latin1").update(value);
  return hash.digest("base64");
}
