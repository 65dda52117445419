import { safeLine } from "../../safe-text.js";
import { writeCsv } from "./csv.js";
import type { Rows, Write } from "./rows.js";

export const ROW_FORMATS = ["json", "jsonl", "csv"] as const;

export type RowFormat = (typeof ROW_FORMATS)[number];

/** Streams the rows, and returns how many there were. */
export async function writeRows<T>(rows: Rows<T>, format: RowFormat, write: Write): Promise<number> {
  if (format === "csv") return writeCsv(rows, write);
  let count = 0;
  for await (const item of rows.items) {
    const line = safeLine(JSON.stringify(rows.json(item)));
    await write(format === "jsonl" ? `${line}\n` : `${count === 0 ? "[" : ","}\n  ${line}`);
    count++;
  }
  if (format === "json") await write(count === 0 ? "[]\n" : "\n]\n");
  return count;
}
