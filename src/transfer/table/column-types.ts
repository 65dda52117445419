/** Gives each column one type, from all of its cells. */
import { describe, quote } from "../../describe.js";
import { DatastoreError } from "../../errors.js";
import { Key } from "../../key/key.js";
import { badFile } from "../faults.js";
import { parseJson } from "../json/rows.js";
import { readBoolean, readDate, readNumber } from "./cells.js";
import type { ColumnSurvey, Spellings } from "./column-survey.js";
import type { ColumnType, DateOrder, Decimal, TableOptions } from "./table.js";

export interface Column {
  readonly name: string;
  readonly declared: ColumnType | undefined;
  readonly isId: boolean;
  readonly survey: ColumnSurvey;
}

export interface Reading {
  readonly type: ColumnType;
  readonly decimal?: Decimal;
  readonly order?: DateOrder;
}

const TEXT: Reading = { type: "string" };

/**
 * Two spellings are told apart by a flag, else by the column's own cells, else by the other columns.
 * Where none of them tells, this throws: it does not guess.
 *
 * @param delimiter Absent for JSON, in which text that looks like a number or a boolean is meant as text.
 */
export function chooseReadings(
  columns: readonly Column[],
  delimiter: string | undefined,
  options: TableOptions,
): Map<string, Reading> {
  const open = columns.filter(({ declared }) => declared !== "string");
  const numeric = open.filter(({ survey }) => survey.hasCommas || !survey.numbers.proof.comma);
  const fileDecimal = agreed(numeric.map(({ survey }) => survey.numbers));
  const fileOrder = agreed(open.map(({ survey }) => survey.dates));

  const asNumber = ({ name, survey }: Column): Reading => {
    // Only where semicolons separate the fields is 1.234 as likely to be a thousand.
    const usual = delimiter !== ";" && !survey.hasCommas ? "point" : undefined;
    const advice = `Pass --decimal point or --decimal comma, or --types ${shown(name)}:string.`;
    const decimal =
      options.decimal ?? settle(name, survey.numbers, fileDecimal ?? usual, "the decimal mark", advice);
    return { type: "number", decimal };
  };
  const asDate = ({ name, survey }: Column): Reading => {
    const advice = `Pass --dates dmy or --dates mdy, or --types ${shown(name)}:string.`;
    return {
      type: "date",
      order: options.dates ?? settle(name, survey.dates, fileOrder, "the order of day and month", advice),
    };
  };
  const choose = (column: Column): Reading => {
    const { name, declared, isId, survey } = column;
    if (declared)
      return declared === "number"
        ? asNumber(column)
        : declared === "date"
          ? asDate(column)
          : { type: declared };
    if (survey.count === 0) return TEXT;
    if (!survey.dates.misfit) return isId ? TEXT : asDate(column);
    if (delimiter === undefined) return TEXT;
    if (survey.booleans === survey.count) return isId ? TEXT : { type: "boolean" };
    if (!survey.numbers.misfit) {
      // Points alone, as in 192.168.100.200, group thousands only in a file that has decimal commas.
      const dotted = !numeric.includes(column) && (options.decimal ?? fileDecimal) !== "comma";
      return dotted || (isId && survey.hasFractions) ? TEXT : asNumber(column);
    }
    const reason = survey.whyText();
    if (reason) {
      options.onNote?.(
        `${quote(name)} is text, because ${reason}. If that means no value, name it with --null. --types ${shown(name)}:TYPE sets the type.`,
      );
    }
    return TEXT;
  };
  return new Map(columns.map((column) => [column.name, choose(column)]));
}

export function convert(name: string, text: string, reading: Reading): unknown {
  if (reading.type === "string") return text;
  const value = read(text.trim(), reading);
  if (value !== undefined) return value;
  const spelling = reading.decimal
    ? ` with a decimal ${reading.decimal}`
    : reading.order
      ? ` in ${reading.order} order`
      : "";
  throw badFile(
    `${quote(name)} must be ${reading.type === "json" ? "JSON" : `a ${reading.type}`}${spelling}, got ${describe(text)}.`,
  );
}

function read(text: string, { type, decimal = "point", order = "dmy" }: Reading): unknown {
  try {
    switch (type) {
      case "number":
        return readNumber(text, decimal, true);
      case "bigint":
        return /^[-+]?\d+$/.test(text) ? BigInt(text) : undefined;
      case "boolean":
        return /^(?:1|yes)$/i.test(text) || (/^(?:0|no)$/i.test(text) ? false : readBoolean(text));
      case "date":
        return readDate(text, order);
      case "key":
        return text.startsWith("/") ? Key.parse(text) : Key.fromUrlsafe(text);
      default:
        return parseJson(text);
    }
  } catch (error) {
    if (error instanceof DatastoreError) return undefined;
    throw error;
  }
}

/** The spelling that the columns of this sort prove, if they prove just one. */
function agreed<Name extends string>(columns: readonly Spellings<Name>[]): Name | undefined {
  const proven = new Set(columns.flatMap(({ misfit, proven }) => (misfit ? [] : proven)));
  return proven.size === 1 ? [...proven][0] : undefined;
}

function settle<Name extends string>(
  name: string,
  spellings: Spellings<Name>,
  otherwise: Name | undefined,
  matter: string,
  advice: string,
): Name {
  const { proven, proof, ambiguous, names } = spellings;
  if (proven.length === 2) {
    const [first, second] = proven.map((each) => proof[each]!).sort((a, b) => a.line - b.line);
    const message = `In ${quote(name)}, ${quote(second!.text)} disagrees on ${matter} with ${quote(first!.text)} on line ${first!.line}. Mend one, or pass --types ${shown(name)}:string.`;
    throw badFile(message, second!.line);
  }
  const settled = proven[0] ?? otherwise;
  if (settled || !ambiguous) return settled ?? names[0];
  throw badFile(
    `In ${quote(name)}, ${quote(ambiguous.text)} can be read two ways, and nothing in the file shows ${matter}. ${advice}`,
    ambiguous.line,
  );
}

/** As it would be typed in a shell. */
function shown(name: string): string {
  return /^[\p{L}\d_.-]+$/u.test(name) ? name : quote(name);
}
