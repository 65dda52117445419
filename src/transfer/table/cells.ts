/** Reads numbers and dates as people write them. Each reader returns nothing for text that is not of its sort. */
import { parseIsoDate } from "../iso-date.js";
import type { DateOrder, Decimal } from "../options.js";

/** A plain space groups digits only before a fraction, since telephone numbers are written that way too. */
const NUMBERS = {
  point:
    /^([-+\u2212]?)(\d*|[1-9]\d{0,2}(?:[,'\u2019\u00a0\u202f]\d{3})+|[1-9]\d{0,2}(?: \d{3})+(?=\.))(?:\.(\d+))?(e[-+]?\d+)?$/i,
  comma:
    /^([-+\u2212]?)(\d*|[1-9]\d{0,2}(?:[.'\u2019\u00a0\u202f]\d{3})+|[1-9]\d{0,2}(?: \d{3})+(?=,))(?:,(\d+))?(e[-+]?\d+)?$/i,
};
const SMALL_INTEGER = /^-?[1-9]\d{0,14}$/;
const CODE = /^(?:0\d+|\+\d{7,}|-?\d{16,})$/;

const MONTHS = "january february march april may june july august september october november december".split(
  " ",
);
const DATE =
  /^(\d{1,4}|[a-z]{3,9})([-/. ]) ?(\d{1,2}|[a-z]{3,9}),?\2 ?(\d{1,4})(?:,? (\d{1,2})(:\d\d(?::\d\d(?:\.\d+)?)?)\s?([ap]m)?)?$/i;

/** Digits that a number would spoil: 02134, +15551234567, or more than a double holds. */
export function isCode(text: string): boolean {
  return CODE.test(text);
}

/**
 * @param declared The column is said to hold numbers. So leading zeros do not make a code, and digits may be
 * full-width, and `(5)` and `5-` are negative.
 */
export function readNumber(text: string, decimal: Decimal, declared = false): number | undefined {
  if (SMALL_INTEGER.test(text)) return Number(text);
  if (declared) text = plainDigits(text);
  const [, sign, grouped = "", fraction = "", exponent = ""] = NUMBERS[decimal].exec(text) ?? [];
  if (!grouped && !fraction) return undefined;
  const whole = grouped.replace(/\D/g, "");
  if (!declared && (isCode(text) || isCode(whole))) return undefined;
  const value = Number(`${sign && sign !== "+" ? "-" : ""}${whole}.${fraction}${exponent}`);
  return (fraction || exponent ? Number.isFinite(value) : Number.isSafeInteger(value)) ? value : undefined;
}

/** Rewrites full-width digits, an accountant's minus and a spreadsheet's `="12"`. */
export function plainDigits(text: string): string {
  return text
    .replace(/^="([\d.,]+)"$/, "$1")
    .replace(/[\uff0b-\uff0e\uff10-\uff19]/g, (wide) => wide.normalize("NFKC"))
    .replace(/^\(([\d.,]+)\)$|^([\d.,]+)-$/, "-$1$2");
}

export function readBoolean(text: string): boolean | undefined {
  return /^(?:true|false)$/i.test(text) ? text.length === 4 : undefined;
}

/** The year has four digits, first or last. `order` matters only when it is last and the month is a number. */
export function readDate(text: string, order: DateOrder): Date | undefined {
  const iso = parseIsoDate(text);
  if (iso) return iso;
  const [, a, , b = "", c = "", hour, rest = "", half] = DATE.exec(text) ?? [];
  if (a === undefined) return undefined;
  const monthFirst = /^\D/.test(a) || (order === "mdy" && /^\d/.test(b));
  const [year, month, day] = /^\d{4}$/.test(a) ? [a, b, c] : monthFirst ? [c, a, b] : [c, b, a];
  const monthNumber = Number(month) || MONTHS.findIndex((name) => name.startsWith(month.toLowerCase())) + 1;
  const date = `${year}-${pad(monthNumber)}-${pad(day)}`;
  if (hour === undefined) return parseIsoDate(date);
  if (half && Number(hour) > 12) return undefined;
  const hours = half ? (Number(hour) % 12) + (/p/i.test(half) ? 12 : 0) : hour;
  return parseIsoDate(`${date}T${pad(hours)}${rest}`);
}

/** Whether text is a number, a date or a boolean in any spelling. */
export function isTyped(text: string): boolean {
  const number = readNumber(text, "point") ?? readNumber(text, "comma");
  return (number ?? readBoolean(text) ?? readDate(text, "dmy") ?? readDate(text, "mdy")) !== undefined;
}

function pad(part: number | string): string {
  return String(part).padStart(2, "0");
}
