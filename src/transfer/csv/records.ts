import type { Options } from "csv-parse";
import { messageOf } from "../../errors.js";
import { badFile } from "../faults.js";
import { countLineEnds, MAX_ROW_LENGTH } from "../files/text.js";
import type { TableOptions } from "../table/table.js";
import { OUT_OF_PLACE, quotingAdvice, type RecordCheck } from "./quoting.js";

export interface CsvRecord {
  readonly line: number;
  readonly cells: readonly string[];
}

export interface CsvOptions extends Pick<TableOptions, "quotes" | "spell"> {
  readonly delimiter: string;
  /** The number of the line on which the text starts. */
  readonly firstLine: number;
  /** Each is given every record, blank or not. */
  readonly checks?: readonly RecordCheck[];
}

/**
 * The records that are not blank, some at a time. Spaces around a field are dropped, and those in quotes kept.
 * A quotation mark within a field that does not start with one is text.
 */
export async function* csvRecords(
  pieces: AsyncIterable<string> | Iterable<string>,
  { delimiter, firstLine, quotes, checks = [], spell }: CsvOptions,
): AsyncGenerator<CsvRecord[]> {
  const { Parser } = await import("csv-parse");
  const records: CsvRecord[] = [];
  let line = firstLine;
  let unread = "";
  let refusal: { error: unknown } | undefined;

  const takeLines = (count: number): string => {
    let end = -1;
    while (count-- > 0) end = (unread.indexOf("\n", end + 1) + 1 || unread.length + 1) - 1;
    const source = unread.slice(0, end);
    unread = unread.slice(end + 1);
    return source;
  };

  // Taking records as they are pushed keeps those before a fault, which a stream would discard, and so its line.
  class Collector extends Parser {
    override push(cells: string[] | null): boolean {
      if (!cells || refusal) return true;
      const record = { line, cells };
      const lines = cells.reduce((count, cell) => count + countLineEnds(cell), 1);
      const source = takeLines(lines);
      line += lines;
      try {
        for (const check of checks) check(record, source);
        if (cells.some((cell) => /\S/.test(cell))) records.push(record);
      } catch (error) {
        refusal = { error };
      }
      return true;
    }
  }
  const parser = new Collector({
    delimiter,
    record_delimiter: "\n",
    trim: true,
    relax_column_count: true,
    relax_quotes: true,
    max_record_size: MAX_ROW_LENGTH,
    ...(quotes === "none" && { quote: false }),
  } satisfies Options);
  // The callbacks below are given the same error.
  parser.on("error", () => undefined);

  let error: unknown;
  for await (const piece of pieces) {
    unread += piece;
    if (piece) error = await new Promise((resolve) => parser.write(piece, resolve));
    if (error || refusal) break;
    yield records.splice(0);
  }
  error ??= await new Promise((resolve) => parser.end(resolve));
  yield records;
  if (refusal) throw refusal.error;
  if (!error) return;
  const { code = "" } = error as { code?: string };
  if (/NOT_CLOSED|MAX_RECORD/.test(code))
    throw badFile(`A quotation mark is never closed. ${quotingAdvice(spell)}`, line);
  throw badFile(code.includes("QUOTE") ? `${OUT_OF_PLACE} ${quotingAdvice(spell)}` : messageOf(error), line);
}
