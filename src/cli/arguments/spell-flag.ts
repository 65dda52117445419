import type { Spell } from "../../transfer/spelling.js";

/** Writes an option of import as a flag that can be pasted into a shell. */
export const spellFlag: Spell = (name, value) => {
  const flag = `--${name.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`)}`;
  if (value === undefined || value === true) return flag;
  return valuesOf(name, value)
    .map((text) => `${flag}${text.startsWith("-") ? "=" : " "}${shellWord(text)}`)
    .join(" ");
};

function valuesOf(name: string, value: unknown): string[] {
  if (Array.isArray(value)) return name === "columns" ? [value.join(",")] : value.map(String);
  if (name === "types") return Object.entries(value as object).map((pair) => pair.join(":"));
  return [String(value)];
}

function shellWord(text: string): string {
  return /^[\p{L}\d_.,:/-]+$/u.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}
