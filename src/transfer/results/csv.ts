import { cellText, isNumeric } from "../csv/cell-text.js";
import { guard } from "../csv/formula-guard.js";
import type { Value } from "../../value/value.js";
import type { Rows, Write } from "./rows.js";

/** Where entities may differ in their properties, a first pass finds the header, so that memory stays flat. */
export async function writeCsv<T>(rows: Rows<T>, write: Write): Promise<number> {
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
  const safe = isNumeric(value) && value !== -Infinity ? text : guard(text);
  // Semicolons and tabs are separators in some locales, and readers drop the spaces around a bare field.
  return /[",;\t\r\n]|^\s|\s$/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}
