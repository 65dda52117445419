/** Finds the delimiter and the header from the start of a file. */
import { quote } from "../../describe.js";
import { hasCode } from "../../errors.js";
import { badFile } from "../faults.js";
import { isTyped } from "../table/cells.js";
import { KEY_COLUMN, type TableOptions } from "../table/table.js";
import { csvRecords, type CsvOptions, type CsvRecord } from "./records.js";

export interface CsvLayout {
  readonly delimiter: string;
  /** The header, or the first row if there is none. */
  readonly first: CsvRecord;
}

const DELIMITERS = [",", ";", "\t", "|"];
const SAMPLE_LINES = 200;

/** @param usual The delimiter that the file's name suggests. It decides a tie. */
export async function findLayout(start: string, usual: string, options: TableOptions): Promise<CsvLayout> {
  const { spell } = options;
  const [, stated] = /^"?sep=(.)"?[,;\t]*\n/i.exec(start) ?? [];
  const firstLine = options.headerLine ?? (stated ? 2 : 1);
  const sample = start
    .split("\n", firstLine + SAMPLE_LINES)
    .slice(firstLine - 1)
    .join("\n");
  const given = options.delimiter ?? stated ?? (isPrinted(start) ? "," : undefined);

  let best: { delimiter: string; records: CsvRecord[]; width: number; score: number } | undefined;
  for (const delimiter of given ? [given] : new Set([usual, ...DELIMITERS])) {
    const records = await sampleRecords(sample, { ...options, delimiter, firstLine });
    const [width, count] = commonestWidth(records);
    const score = width > 1 ? count : 0;
    if (!best || score > best.score) best = { delimiter, records, width, score };
  }
  const { delimiter, records, width } = best!;
  const [first] = records;
  if (options.headerLine !== undefined && first?.line !== options.headerLine)
    throw badFile(
      `This line has nothing on it, so ${spell("headerLine")} cannot name it.`,
      options.headerLine,
    );
  if (!first) throw badFile("The file has no header. It is blank, or a quotation mark is never closed.");
  if (options.headerLine !== undefined || options.columns || isPrinted(start)) return { delimiter, first };

  const header = findHeader(records, width);
  // Years are the one sort of number that often heads a column.
  const datum = header.cells.find((cell) => isTyped(cell) && !/^(?:19|20)\d\d$/.test(cell));
  if (datum !== undefined) {
    const message = `This should be the header, but ${quote(datum)} looks like data. Name the columns with ${spell("columns", ["a", "b", "c"])}, or the header's line with ${spell("headerLine")}.`;
    throw badFile(message, header.line);
  }
  if (header !== first)
    options.onNote?.(
      `The header is on line ${header.line}, and what is above it is skipped. Name another with ${spell("headerLine")}.`,
    );
  return { delimiter, first: header };
}

/** Whether the file starts as the CSV of `SELECT *` does. Then nothing about its layout needs a guess. */
function isPrinted(start: string): boolean {
  return start.startsWith(`${KEY_COLUMN},`) || start.startsWith(`${KEY_COLUMN}\n`);
}

async function sampleRecords(sample: string, format: CsvOptions): Promise<CsvRecord[]> {
  const found: CsvRecord[] = [];
  try {
    for await (const records of csvRecords([sample], format)) found.push(...records);
  } catch (error) {
    // The delimiter may be wrong, or the sample may end inside quotes. A real fault is met again.
    if (!hasCode(error, "INVALID_VALUE")) throw error;
  }
  return found;
}

function commonestWidth(records: readonly CsvRecord[]): [width: number, count: number] {
  const counts = new Map<number, number>();
  for (const { cells } of records) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
  return [...counts].reduce((best, each) => (each[1] > best[1] ? each : best), [0, 0]);
}

/** A title or a note above the table fills at most half of its width, or is narrower and set off by a blank line. */
function findHeader(records: readonly CsvRecord[], width: number): CsvRecord {
  const filled = records.map(({ cells }) => cells.filter((cell) => /\S/.test(cell)).length);
  const full = Math.min(width, Math.max(...filled));
  const wide = filled.findIndex((count) => count * 2 > full);
  const whole = filled.findIndex((count) => count >= full);
  const setOff = whole > wide && records[whole]!.line > records[whole - 1]!.line + 1;
  return records[setOff && !records[whole]!.cells.some(isTyped) ? whole : wide]!;
}
