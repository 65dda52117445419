/** Gives each column one type, from all of its cells. */
import { quote } from "../../describe.js";
import { badFile } from "../faults.js";
import type { ColumnType } from "../options.js";
import type { ColumnSurvey, Spellings } from "./column-survey.js";
import type { HeldProperty } from "./held-types.js";
import type { Reading } from "./read-cell.js";
import type { CellType, Table, TableOptions } from "./table.js";

export interface Column {
  readonly name: string;
  readonly declared: ColumnType | undefined;
  readonly isId: boolean;
  /** Absent for the id, and for a property that the kind lacks. */
  readonly held: HeldProperty | undefined;
  readonly survey: ColumnSurvey;
}

const TEXT: Reading = { type: "string" };

/**
 * A type comes from an option or the header, else from what the kind holds, else from the cells.
 * Two spellings are told apart by an option, else by the column's own cells, else by the other columns.
 * Where none of them tells, this throws: it does not guess.
 *
 * @param header Absent for JSON, in which text that looks like a number or a boolean is meant as text.
 */
export function chooseReadings(
  columns: readonly Column[],
  header: Table["header"],
  options: TableOptions,
): Map<string, Reading> {
  const { spell } = options;
  const delimiter = header?.delimiter;
  const asText = (name: string): string => spell("types", { [name]: "string" });
  const open = columns.filter(({ declared }) => declared !== "string");
  const numeric = open.filter(({ survey }) => survey.hasCommas || !survey.numbers.proof.comma);
  const fileDecimal = agreed(numeric.map(({ survey }) => survey.numbers));
  const fileOrder = agreed(open.map(({ survey }) => survey.dates));

  const asNumber = ({ name, survey }: Column): Reading => {
    // Only where semicolons separate the fields is 1.234 as likely to be a thousand.
    const usual = delimiter !== ";" && !survey.hasCommas ? "point" : undefined;
    const advice = `${spell("decimal", "point")} or ${spell("decimal", "comma")}`;
    const decimal =
      options.decimal ??
      settle(name, survey.numbers, fileDecimal ?? usual, "the decimal mark", advice, asText(name));
    return { type: "number", decimal };
  };
  const asDate = ({ name, survey }: Column): Reading => {
    const advice = `${spell("dates", "dmy")} or ${spell("dates", "mdy")}`;
    return {
      type: "date",
      order:
        options.dates ??
        settle(name, survey.dates, fileOrder, "the order of day and month", advice, asText(name)),
    };
  };
  const asType = (column: Column, type: CellType): Reading =>
    type === "number" ? asNumber(column) : type === "date" ? asDate(column) : { type };
  const choose = (column: Column): Reading => {
    const { declared, isId, survey } = column;
    if (declared) return asType(column, declared);
    const held = heldType(column);
    if (held) return { ...asType(column, held), held: true, tagged: header?.printed ?? false };
    if (survey.count === 0) return TEXT;
    if (!survey.dates.misfits.first) return isId ? TEXT : asDate(column);
    if (delimiter === undefined) return TEXT;
    if (survey.booleans === survey.count) return isId ? TEXT : { type: "boolean" };
    if (!survey.numbers.misfits.first && !survey.hasExponentCodes) {
      // Points alone, as in 192.168.100.200, group thousands only in a file that has decimal commas.
      const dotted = !numeric.includes(column) && (options.decimal ?? fileDecimal) !== "comma";
      return dotted || (isId && survey.hasFractions) ? TEXT : asNumber(column);
    }
    return TEXT;
  };
  return new Map(columns.map((column) => [column.name, choose(column)]));
}

/** A marker such as `n/a` turns a column into text. Once the options call it null, that text no longer decides. */
function heldType({ held, survey }: Column): CellType | undefined {
  return held?.type === "string" && survey.hasNulls && !held.hasWords ? undefined : held?.type;
}

/** The spelling that the columns of this sort prove, if they prove just one. */
function agreed<Name extends string>(columns: readonly Spellings<Name>[]): Name | undefined {
  const proven = new Set(columns.flatMap(({ misfits, proven }) => (misfits.first ? [] : proven)));
  return proven.size === 1 ? [...proven][0] : undefined;
}

function settle<Name extends string>(
  name: string,
  spellings: Spellings<Name>,
  otherwise: Name | undefined,
  matter: string,
  advice: string,
  asText: string,
): Name {
  const { proven, proof, ambiguous, names } = spellings;
  if (proven.length === 2) {
    const [first, second] = proven.map((each) => proof[each]!).sort((a, b) => a.line - b.line);
    const message = `In ${quote(name)}, ${quote(second!.text)} disagrees on ${matter} with ${quote(first!.text)} on line ${first!.line}. Mend one, or pass ${asText}.`;
    throw badFile(message, second!.line);
  }
  const settled = proven[0] ?? otherwise;
  if (settled || !ambiguous) return settled ?? names[0];
  throw badFile(
    `In ${quote(name)}, ${quote(ambiguous.text)} can be read two ways, and nothing in the file shows ${matter}. Pass ${advice}, or ${asText}.`,
    ambiguous.line,
  );
}
