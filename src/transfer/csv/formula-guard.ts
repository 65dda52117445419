/**
 * Keeps a spreadsheet from running a cell, by an apostrophe before it.
 * Law: `unguard(guard(text))` is `text`. So text that already looks guarded gains an apostrophe too.
 */

/** A spreadsheet runs a cell that starts so, and some trim spaces first. */
const FORMULA = /^'*(?:[\t\r]|\s*[=+\-@])/;

export function guard(text: string): string {
  return FORMULA.test(text) ? `'${text}` : text;
}

export function isGuarded(text: string): boolean {
  return text.startsWith("'") && FORMULA.test(text);
}

export function unguard(text: string): string {
  return isGuarded(text) ? text.slice(1) : text;
}
