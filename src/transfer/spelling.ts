import type { ImportOptions } from "./options.js";

/** Writes an option, with a value if one is given, as the reader of a message would type it. */
export type Spell = <Name extends keyof ImportOptions>(name: Name, value?: ImportOptions[Name]) => string;

export const spellOption: Spell = (name, value) =>
  value === undefined ? `the option "${name}"` : `{ ${name}: ${literal(value)} }`;

function literal(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(literal).join(", ")}]`;
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  const fields = Object.entries(value).map(
    ([name, each]) => `${/^[a-z_]\w*$/i.test(name) ? name : JSON.stringify(name)}: ${literal(each)}`,
  );
  return `{ ${fields.join(", ")} }`;
}
