/** Tells a file's owner where a column is not what they may expect, and which option settles it. */
import { quote } from "../../describe.js";
import type { Spell } from "../spelling.js";
import type { Misfits } from "./column-survey.js";
import type { TypedColumn } from "./entities.js";
import type { Held } from "./held-types.js";
import { isPlaceholder } from "./read-cell.js";
import { TYPES, type Table, type TableOptions } from "./table.js";

export function notesOn(
  column: TypedColumn,
  header: Table["header"],
  { ids }: Held,
  options: TableOptions,
): string[] {
  const { guardedCell } = column.survey;
  const guard =
    header && guardedCell && !header.guarded && options.guarded === undefined
      ? `Line ${guardedCell.line} holds ${quote(guardedCell.text)}, which keeps its apostrophe. If that only guards against a formula, pass ${options.spell("guarded", true)}.`
      : undefined;
  const followsIds = column.isId && (ids.names || ids.numbers);
  const type = followsIds ? idNote(column, ids, options) : typeNote(column, header, options);
  return [column.declared ? undefined : type, guard].flatMap((note) => note ?? []);
}

function idNote({ survey }: TypedColumn, ids: Held["ids"], { kind }: TableOptions): string | undefined {
  const { first } = survey.numbers.misfits;
  if (ids.names || !first) return undefined;
  return `The ids of ${kind} are numbers, but line ${first.line} holds ${quote(first.text)}. Such ids become names.`;
}

function typeNote(
  { name, isId, reading, survey }: TypedColumn,
  header: Table["header"],
  { kind, spell }: TableOptions,
): string | undefined {
  const setType = (type: (typeof TYPES)[number]): string => spell("types", { [name]: type });
  if (reading.held && reading.type !== "string") {
    const { first } = survey.strays;
    if (!first) return undefined;
    const type = TYPES.find((each) => each === reading.type);
    const advice = `${nullAdvice(survey.strays, spell)}${type ? ` To allow only that type, pass ${setType(type)}.` : ""}`;
    return `${kind} holds ${quote(name)} as ${reading.type}, but line ${first.line} holds ${quote(first.text)}. Such cells stay text.${advice}`;
  }
  if (reading.type !== "string" || !header) return undefined;
  const nearest = survey.nearestType();
  if (!nearest || (isId && nearest.type !== "number")) return undefined;
  const { type, misfits } = nearest;
  const advice = `To set the type, pass ${setType(type)}.`;
  if (misfits.first && reading.held && !nullAdvice(misfits, spell)) return undefined;
  if (misfits.first)
    return `${quote(name)} is text, because line ${misfits.first.line} holds ${quote(misfits.first.text)}.${isId ? "" : nullAdvice(misfits, spell)} ${advice}`;
  return reading.held ? `${quote(name)} is text, because ${kind} holds it as text. ${advice}` : undefined;
}

function nullAdvice({ texts }: Misfits, spell: Spell): string {
  const blanks = [...texts].filter((text) => isPlaceholder(text) || /^\D{1,30}$/.test(text));
  if (blanks.length === 0) return "";
  const which = blanks.length === 1 && texts.size === 1 ? "that means" : "these mean";
  return ` If ${which} no value, pass ${spell("null", blanks.length === 1 ? blanks[0] : blanks)}.`;
}
