import type { Rows, Write } from "../../transfer/results/rows.js";
import { ROW_FORMATS, writeRows } from "../../transfer/results/write-rows.js";
import type { Option } from "../command.js";
import { printTable } from "./table.js";

export const FORMATS = ["table", ...ROW_FORMATS] as const;

export type Format = (typeof FORMATS)[number];

export const FORMAT_OPTION = {
  type: "string",
  short: "f",
  value: "FORMAT",
  choices: FORMATS,
  description: "table (the default), json, jsonl or csv",
} as const satisfies Option;

/** Streams the rows, and returns how many there were. */
export function printRows<T>(rows: Rows<T>, format: Format, write: Write): Promise<number> {
  return format === "table" ? printTable(rows, write) : writeRows(rows, format, write);
}
