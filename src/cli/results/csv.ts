import type { Value } from "../../value/value.js";
import { cellText, isNumeric } from "./cell-text.js";
import type { Rows, Write } from "./rows.js";

/** A spreadsheet runs a cell that starts so, and some trim spaces first. */
const FORMULA = /^(?:[\t\r]|\s*[=+\-@])/;

/** Where entities may differ in their properties, a first pass finds the header, so that memory stays flat. */
export async function printCsv<T>(rows: Rows<T>, write: Write): Promise<number> {
  const names = new Set(rows.columns);
  if (rows.open)
    for await (const item of rows.items) for (const name of rows.cells(item).keys()) names.add(name);
  const columns = [...names];
  await write(csvLine(columns));
  let count = 0;
  for await (const item of rows.items) {
    const cells = rows.cells(item);
    await write(csvLine(columns.map((name) => cells.get(name))));
    count++;
  }
  return count;
}

function csvLine(values: readonly (Value | undefined)[]): string {
  // A blank line would be skipped by most readers.
  return `${values.map(field).join(",") || '""'}\n`;
}

function field(value: Value | undefined): string {
  const text = value === null ? "" : cellText(value);
  const safe = FORMULA.test(text) && !(isNumeric(value) && value !== -Infinity) ? `'${text}` : text;
  // Semicolons and tabs are separators in some locales.
  return /[",;\t\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}
