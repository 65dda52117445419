import type { Options } from "csv-parse";
import { messageOf } from "../../errors.js";
import { loadOptional } from "../../optional.js";
import { badFile } from "../faults.js";
import { countLineEnds, MAX_ROW_LENGTH } from "../files/text.js";

export interface CsvRecord {
  readonly line: number;
  readonly cells: readonly string[];
}

export interface CsvOptions {
  readonly delimiter: string;
  /** The number of the line on which the text starts. */
  readonly firstLine: number;
  /** Whether a quotation mark may stand in the middle of a field. */
  readonly looseQuotes: boolean;
}

const QUOTING = 'Put the whole field in quotation marks, and double any inside it: "5"" disk".';

/** The records that are not blank, some at a time. Spaces around a field are dropped, and those in quotes kept. */
export async function* csvRecords(
  pieces: AsyncIterable<string> | Iterable<string>,
  { delimiter, firstLine, looseQuotes }: CsvOptions,
): AsyncGenerator<CsvRecord[]> {
  const { Parser } = await loadOptional("Importing CSV", "csv-parse", () => import("csv-parse"));
  const records: CsvRecord[] = [];
  let line = firstLine;

  // Taking records as they are pushed keeps those before a fault, which a stream would discard, and so its line.
  class Collector extends Parser {
    override push(cells: string[] | null): boolean {
      if (!cells) return true;
      if (cells.some((cell) => /\S/.test(cell))) records.push({ line, cells });
      line += cells.reduce((lines, cell) => lines + countLineEnds(cell), 1);
      return true;
    }
  }
  const parser = new Collector({
    delimiter,
    record_delimiter: "\n",
    trim: true,
    relax_column_count: true,
    relax_quotes: looseQuotes,
    max_record_size: MAX_ROW_LENGTH,
  } satisfies Options);
  // The callbacks below are given the same error.
  parser.on("error", () => undefined);

  let error: unknown;
  for await (const piece of pieces) {
    if (piece) error = await new Promise((resolve) => parser.write(piece, resolve));
    if (error) break;
    yield records.splice(0);
  }
  error ??= await new Promise((resolve) => parser.end(resolve));
  yield records;
  if (!error) return;
  const { code = "" } = error as { code?: string };
  if (/NOT_CLOSED|MAX_RECORD/.test(code)) throw badFile(`A quotation mark is never closed. ${QUOTING}`, line);
  throw badFile(
    code.includes("QUOTE") ? `A quotation mark is out of place. ${QUOTING}` : messageOf(error),
    line,
  );
}
