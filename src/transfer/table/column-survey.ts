import { quote } from "../../describe.js";
import { isCode, readBoolean, readDate, readNumber } from "./cells.js";

export interface Cell {
  readonly line: number;
  readonly text: string;
}

/** A sort of value that has two spellings, such as dates with the day or the month first. */
export class Spellings<Name extends string> {
  /** For each spelling, the first cell that only it reads. */
  readonly proof: Partial<Record<Name, Cell>> = {};
  /** The first cell that the two read as different values. */
  ambiguous: Cell | undefined;
  /** The first cell that neither reads. */
  misfit: Cell | undefined;
  fits = 0;

  constructor(
    readonly names: readonly [Name, Name],
    private readonly read: (text: string, spelling: Name) => number | Date | undefined,
  ) {}

  /** The spellings that some cell requires. */
  get proven(): Name[] {
    return this.names.filter((name) => this.proof[name]);
  }

  see(cell: Cell): number | undefined {
    const first = this.read(cell.text, this.names[0])?.valueOf();
    const second = this.read(cell.text, this.names[1])?.valueOf();
    if (first === undefined && second === undefined) return void (this.misfit ??= cell);
    this.fits++;
    if (first === undefined || second === undefined)
      this.proof[this.names[first === undefined ? 1 : 0]] ??= cell;
    else if (first !== second) this.ambiguous ??= cell;
    return first ?? second;
  }
}

/** A number with a unit, a currency or an accountant's minus, or a date with a short year. */
const NEARLY_TYPED =
  /^(?:[-(]?\p{Sc} ?[\d.,]+\)?|-?[\d.,]+\s?(?:\p{Sc}|%)|-?[\d.,]+\s\p{L}{1,3}|\d\d?\/\d\d?\/\d\d)$/u;

/** What the text in one column could be, gathered in constant space. */
export class ColumnSurvey {
  readonly numbers: Spellings<"point" | "comma">;
  readonly dates = new Spellings(["dmy", "mdy"], readDate);
  /** How many cells hold text. */
  count = 0;
  booleans = 0;
  hasFractions = false;
  hasCommas = false;
  #hasCodes = false;
  #nearlyTyped = 0;

  constructor(declaredNumber: boolean) {
    this.numbers = new Spellings(["point", "comma"], (text, decimal) =>
      readNumber(text, decimal, declaredNumber),
    );
  }

  see(cell: Cell): void {
    const { text } = cell;
    this.count++;
    const number = this.numbers.see(cell);
    if (number !== undefined) {
      this.hasFractions ||= !Number.isSafeInteger(number);
      this.hasCommas ||= text.includes(",");
      this.dates.misfit ??= cell;
    } else if (this.dates.see(cell) === undefined) {
      if (readBoolean(text) !== undefined) this.booleans++;
      else if (isCode(text)) this.#hasCodes = true;
      else if (NEARLY_TYPED.test(text)) this.#nearlyTyped++;
    }
  }

  /** Why a column that its owner may take for numbers or dates is text. */
  whyText(): string | undefined {
    if (this.#hasCodes) return undefined;
    const { fits, misfit } = this.dates.fits > this.numbers.fits ? this.dates : this.numbers;
    if (!misfit || (fits + this.#nearlyTyped) * 2 < this.count) return undefined;
    return `line ${misfit.line} holds ${quote(misfit.text)}`;
  }
}
