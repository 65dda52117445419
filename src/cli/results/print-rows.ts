import { propertiesToJson } from "../../transfer/json/write-typed.js";
import type { Properties } from "../../value/value.js";
import type { Option } from "../command.js";
import { safeLine } from "../terminal/safe-text.js";
import { printCsv } from "./csv.js";
import type { Rows, Write } from "./rows.js";
import { printTable } from "./table.js";

export const FORMATS = ["table", "json", "jsonl", "csv"] as const;

export type Format = (typeof FORMATS)[number];

export const FORMAT_OPTION = {
  type: "string",
  short: "f",
  value: "FORMAT",
  choices: FORMATS,
  description: "table (the default), json, jsonl or csv",
} as const satisfies Option;

/** Streams the rows, and returns how many there were. */
export async function printRows<T>(rows: Rows<T>, format: Format, write: Write): Promise<number> {
  if (format === "table") return printTable(rows, write);
  if (format === "csv") return printCsv(rows, write);
  let count = 0;
  for await (const item of rows.items) {
    const line = safeLine(JSON.stringify(rows.json(item)));
    await write(format === "jsonl" ? `${line}\n` : `${count === 0 ? "[" : ","}\n  ${line}`);
    count++;
  }
  if (format === "json") await write(count === 0 ? "[]\n" : "\n]\n");
  return count;
}

/** Plain objects as rows. */
export function records(columns: readonly string[], items: readonly Properties[]): Rows<Properties> {
  return { items, columns, cells: (item) => new Map(Object.entries(item)), json: propertiesToJson };
}
