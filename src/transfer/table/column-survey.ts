import { isGuarded } from "../csv/formula-guard.js";
import type { ColumnType } from "../options.js";
import { isCode, plainDigits, readBoolean, readDate, readNumber } from "./cells.js";
import { isPlaceholder, readCell } from "./read-cell.js";
import type { CellType } from "./table.js";

export interface Cell {
  readonly line: number;
  readonly text: string;
}

const MAX_MISFITS = 5;

/** The cells that are not of some type. */
export class Misfits {
  first: Cell | undefined;
  /** The first few that differ. */
  readonly texts = new Set<string>();

  add(cell: Cell): void {
    this.first ??= cell;
    if (this.texts.size < MAX_MISFITS) this.texts.add(cell.text);
  }
}

/** A sort of value that has two spellings, such as dates with the day or the month first. */
export class Spellings<Name extends string> {
  /** For each spelling, the first cell that only it reads. */
  readonly proof: Partial<Record<Name, Cell>> = {};
  /** The first cell that the two read as different values. */
  ambiguous: Cell | undefined;
  /** The cells that neither reads. */
  readonly misfits = new Misfits();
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
    if (first === undefined && second === undefined) return void this.misfits.add(cell);
    this.fits++;
    if (first === undefined || second === undefined)
      this.proof[this.names[first === undefined ? 1 : 0]] ??= cell;
    else if (first !== second) this.ambiguous ??= cell;
    return first ?? second;
  }
}

/** A number with a unit or a currency, one that only a column of numbers reads, or a date with a short year. */
const NEARLY_TYPED =
  /^(?:-?\d+(?:[.,]\d+)?|[-(]?\p{Sc} ?[\d.,]+\)?|-?[\d.,]+\s?(?:\p{Sc}|%)|-?[\d.,]+\s\p{L}{1,3}|\d\d?\/\d\d?\/\d\d)$/u;

/** `12E3` is a part code as often as a number. Programs write an exponent with a sign or after a fraction. */
const BARE_EXPONENT = /^\d+e\d+$/i;

/** What the text in one column could be, gathered in constant space. */
export class ColumnSurvey {
  readonly numbers: Spellings<"point" | "comma">;
  readonly dates = new Spellings(["dmy", "mdy"], readDate);
  /** The cells that are not of the type that the kind holds. */
  readonly strays = new Misfits();
  /** How many cells hold text. */
  count = 0;
  booleans = 0;
  hasFractions = false;
  hasCommas = false;
  /** Some cell is one that the options call null. */
  hasNulls = false;
  /** The first cell with an apostrophe before a formula. */
  guardedCell: Cell | undefined;
  readonly #notBooleans = new Misfits();
  readonly #exponents = new Misfits();
  #hasMeasures = false;
  #hasPaddedExponents = false;
  #hasCodes = false;
  #nearlyTyped = 0;
  #placeholders = 0;

  constructor(
    declared: ColumnType | undefined,
    private readonly held: CellType | undefined,
  ) {
    const isNumber = (declared ?? held) === "number";
    this.numbers = new Spellings(["point", "comma"], (text, decimal) => readNumber(text, decimal, isNumber));
  }

  /** Whether cells such as `12E3` are codes. They are numbers only beside one such as `1.5` or `2e-3`. */
  get hasExponentCodes(): boolean {
    return this.#exponents.first !== undefined && (this.#hasPaddedExponents || !this.#hasMeasures);
  }

  see(cell: Cell): void {
    const { text } = cell;
    this.count++;
    if (this.held && !fits(text, this.held)) this.strays.add(cell);
    const isBoolean = readBoolean(text) !== undefined;
    if (isBoolean) this.booleans++;
    else this.#notBooleans.add(cell);

    if (BARE_EXPONENT.test(text)) {
      this.#exponents.add(cell);
      this.#hasPaddedExponents ||= /e0\d\d/i.test(text);
    }
    const number = this.numbers.see(cell);
    if (number !== undefined) {
      this.hasFractions ||= !Number.isSafeInteger(number);
      this.hasCommas ||= text.includes(",");
      this.#hasMeasures ||= /[-+.,\u2212]/.test(text);
      this.dates.misfits.add(cell);
    } else if (this.dates.see(cell) === undefined && !isBoolean) {
      if (isCode(text)) this.#hasCodes = true;
      else if (isPlaceholder(text)) this.#placeholders++;
      else if (NEARLY_TYPED.test(plainDigits(text))) this.#nearlyTyped++;
      else if (isGuarded(text)) this.guardedCell ??= cell;
    }
  }

  /** The type that the column's owner may take it for, and the cells that stand in the way. */
  nearestType(): { type: ColumnType; misfits: Misfits } | undefined {
    const numberMisfits = this.hasExponentCodes ? this.#exponents : this.numbers.misfits;
    const candidates = [
      { type: "number", fits: this.numbers.fits, misfits: numberMisfits },
      { type: "date", fits: this.dates.fits, misfits: this.dates.misfits },
      { type: "boolean", fits: this.booleans, misfits: this.#notBooleans },
    ] as const;
    const best = candidates.reduce((a, b) => (b.fits > a.fits ? b : a));
    const near = best.fits + this.#nearlyTyped;
    return this.#hasCodes || near === 0 || near * 2 < this.count - this.#placeholders ? undefined : best;
  }
}

/** In either spelling. */
function fits(text: string, type: CellType): boolean {
  return (
    readCell(text, { type, held: true }) !== undefined ||
    readCell(text, { type, held: true, decimal: "comma", order: "mdy" }) !== undefined
  );
}
