/** JSON that is safe to show on a terminal, and ends its line. */
import { safeLine, safeLines } from "../../safe-text.js";

export function jsonLine(value: unknown): string {
  return `${safeLine(JSON.stringify(value))}\n`;
}

export function jsonDocument(value: unknown): string {
  return `${safeLines(JSON.stringify(value, undefined, 2))}\n`;
}
