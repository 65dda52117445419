import { quote } from "../../describe.js";
import { badFile, type Faults } from "../faults.js";
import { startOf, type Text } from "../files/text.js";
import {
  fold,
  KEY_COLUMN,
  parseHeading,
  type Heading,
  type Row,
  type Table,
  type TableOptions,
} from "../table/table.js";
import { unguard } from "./formula-guard.js";
import { findLayout } from "./layout.js";
import { checkClosed, checkRowsApart, quotingAdvice } from "./quoting.js";
import { csvRecords, type CsvRecord } from "./records.js";

const SAMPLE_LENGTH = 1024 * 1024;
const TOTAL = /^(?:grand )?(?:totals?|sum):?$/i;
/** What `query` prints beside the hits of a search. They say nothing about the entity. */
const RANKING_COLUMNS = ["__score__", "__distance__"];

/** @param known The kind's properties. A header that differs from one only in letter case means that one. */
export async function csvTable(
  text: Text,
  usualDelimiter: string,
  known: readonly string[],
  options: TableOptions,
): Promise<Table> {
  const { delimiter, first } = await findLayout(await startOf(text, SAMPLE_LENGTH), usualDelimiter, options);
  const hasHeader = !options.columns || options.headerLine !== undefined;
  const { quotes, spell } = options;
  const printed = hasHeader && first.cells.includes(KEY_COLUMN);
  const guarded = options.guarded ?? printed;
  const keepsReturns = printed && (await endsLinesBare(text));
  const headings = (options.columns ?? first.cells).map((cell): Heading => {
    if (options.columns) return parseHeading(cell);
    const written = guarded ? unguard(cell) : cell;
    if (printed && known.includes(written)) return { name: written, type: undefined };
    const { name, type } = parseHeading(written);
    if (options.keepCase) return { name, type };
    const printedName = type || !name ? name : written;
    return { name: knownName(name, known) ?? (printed ? printedName : propertyName(name)), type };
  });
  const isRanking = ({ name }: Heading): boolean => RANKING_COLUMNS.includes(name) && !known.includes(name);
  for (const { name } of headings.filter(isRanking))
    options.onNote?.(`The column ${quote(name)} is the ranking of a search, and is left out.`);
  const isKept = headings.map((heading) => heading.name !== "" && !isRanking(heading));
  const columns = headings.filter((_, i) => isKept[i]);
  const names = columns.map(({ name }) => name);
  const rename = `To name the columns anew, pass ${spell("headerLine", first.line)} and ${spell("columns", ["a", "b", "c"])}.`;
  const repeated = names.find((name, i) => names.indexOf(name) < i);
  if (repeated !== undefined)
    throw badFile(`Two columns are named ${quote(repeated)}. ${rename}`, first.line);
  const width = headings.findLastIndex(({ name }) => name) + 1;

  const toRow = ({ line, cells }: CsvRecord): Row => {
    const stray = cells.findIndex((cell, i) => cell && !headings[i]?.name);
    if (cells.length < width || stray >= headings.length) {
      const advice =
        cells.length > width
          ? ` A field that holds ${quote(delimiter)} needs quotation marks.`
          : cells.some((cell) => cell.includes(delimiter))
            ? ` A quotation mark may have joined two fields. ${quotingAdvice(spell)}`
            : "";
      throw badFile(`The header has ${width} fields, and this row has ${cells.length}.${advice}`);
    }
    if (stray >= 0)
      throw badFile(`Column ${stray + 1} holds ${quote(cells[stray]!)} but has no name. ${rename}`);
    if (hasHeader && width > 1 && cells.every((cell, i) => cell === first.cells[i]))
      throw badFile("This row repeats the header.");
    return {
      line,
      names,
      values: cells.filter((_, i) => isKept[i]).map((cell) => cell || null),
    };
  };

  async function* rows(faults: Faults): AsyncGenerator<Row[]> {
    const { lastLine = Infinity } = options;
    const checks = quotes === "none" ? [] : [checkClosed(delimiter, spell)];
    if (!quotes && !printed) checks.push(checkRowsApart(delimiter, width, spell));
    const format = { delimiter, firstLine: first.line, quotes, checks, spell };
    let last: CsvRecord | undefined;
    for await (const records of csvRecords(fromLine(text(keepsReturns), first.line), format)) {
      const wanted = records.filter(({ line }) => line <= lastLine && !(hasHeader && line === first.line));
      yield wanted.flatMap((record) => faults.attempt(record, () => toRow(record)) ?? []);
      last = wanted.at(-1) ?? last;
      if (records.some(({ line }) => line >= lastLine)) return;
    }
    if (last && lastLine === Infinity && TOTAL.test(last.cells.find(Boolean)!))
      faults.add(
        last,
        `This looks like a row of totals. Pass ${spell("lastLine", last.line - 1)} to leave it out, or ${spell("lastLine", last.line)} to import it.`,
      );
  }
  return { header: { delimiter, columns, printed, guarded, keepsReturns }, rows };
}

/** Whether the first line ends as `query` ends it. A file that was saved again with other line ends does not. */
async function endsLinesBare(text: Text): Promise<boolean> {
  for await (const piece of text(true)) return /^(?:[^"\r\n]|"[^"]*")*\n/.test(piece);
  return false;
}

function knownName(name: string, known: readonly string[]): string | undefined {
  return known.includes(name) ? name : known.find((property) => fold(property) === fold(name));
}

/** `NAME` and `Name` become `name`, and `FirstName` becomes `firstName`: capitals that start a word are dropped. */
function propertyName(name: string): string {
  return name.replace(/(?<![\p{Ll}\p{Lu}]|\p{Ll}\d+)(?:\p{Lu}+(?=\p{Lu}\p{Ll}{2})|\p{Lu}+)/gu, (capitals) =>
    capitals.toLowerCase(),
  );
}

async function* fromLine(pieces: AsyncIterable<string>, line: number): AsyncGenerator<string> {
  let skip = line - 1;
  for await (const piece of pieces) {
    let at = 0;
    for (let end; skip > 0 && (end = piece.indexOf("\n", at)) >= 0; skip--) at = end + 1;
    if (skip === 0) yield piece.slice(at);
  }
}
