/** Finds quotation marks that were meant as text, and that a parser has taken to enclose a field. */
import { badFile } from "../faults.js";
import type { Spell } from "../spelling.js";

/** @param source The record as it stands in the file. */
export type RecordCheck = (
  record: { readonly line: number; readonly cells: readonly string[] },
  source: string,
) => void;

export const OUT_OF_PLACE = "A quotation mark is out of place.";

export function quotingAdvice(spell: Spell): string {
  return `Put the whole field in quotation marks, and double any inside it: "5"" disk". If the file quotes no field, pass ${spell("quotes", "none")}.`;
}

/** Refuses a field that goes on after its closing mark. Between tabs that is text, unless it takes in other fields. */
export function checkClosed(delimiter: string, spell: Spell): RecordCheck {
  return ({ line, cells }, source) => {
    for (const cell of cells) {
      if (!cell.startsWith('"') || source.includes(`"${cell.replaceAll('"', '""')}"`)) continue;
      if (delimiter !== "\t" || /[\t\n]/.test(cell))
        throw badFile(`${OUT_OF_PLACE} ${quotingAdvice(spell)}`, line);
    }
  };
}

/**
 * Refuses a field of several lines if each line is a whole row by itself. Commas are common in quoted text,
 * so only between tabs is that proof enough. Elsewhere the marks must also stand alone, as ditto marks do.
 */
export function checkRowsApart(delimiter: string, width: number, spell: Spell): RecordCheck {
  const isEdge = (character = ""): boolean => character === delimiter || character === "\n";
  const standsAlone = (cell: string): boolean => isEdge(cell[0]) && isEdge(cell.at(-1));
  const isSuspect = (cell: string): boolean =>
    cell.includes("\n") && (standsAlone(cell) || (delimiter === "\t" && cell.includes("\t")));

  return ({ line, cells }, source) => {
    if (!cells.some(isSuspect)) return;
    const lines = source.split("\n");
    if (lines.some((text) => /\S/.test(text) && text.split(delimiter).length < width)) return;
    const message = `A quotation mark here and one on line ${line + lines.length - 1} would join ${lines.length} lines into one row, though each looks like a row. Pass ${spell("quotes", "none")} if the marks are text, or ${spell("quotes", "standard")} if they enclose a field.`;
    throw badFile(message, line);
  };
}
