import type { Faults, Place } from "../faults.js";
import type { ColumnType, ImportOptions } from "../options.js";
import type { Spell } from "../spelling.js";

export const FORMATS = ["csv", "tsv", "json", "jsonl"] as const;
export const TYPES = ["string", "number", "bigint", "boolean", "date", "key", "json"] as const;
export const DECIMALS = ["point", "comma"] as const;
export const DATE_ORDERS = ["dmy", "mdy"] as const;
export const QUOTES = ["standard", "none"] as const;

/** What the CSV of `query` calls the key. */
export const KEY_COLUMN = "__key__";

/** A column is read as one of the last three only where the kind holds it so. */
export type CellType = ColumnType | "point" | "bytes" | "buffer";

/** The options of an import that names a kind. Whatever is absent is worked out from the file. */
export interface TableOptions extends Omit<ImportOptions, "null" | "dryRun"> {
  readonly kind: string;
  readonly nulls?: readonly string[] | undefined;
  readonly spell: Spell;
}

export interface Row extends Place {
  readonly names: readonly string[];
  /** Text or null from a delimited file, and anything from JSON. */
  readonly values: readonly unknown[];
}

/** An ordinary file of rows, before its columns have types. */
export interface Table {
  /** Absent for JSON, whose values have types of their own and whose rows each name their fields. */
  readonly header?: {
    readonly delimiter: string;
    readonly columns: readonly Heading[];
    /** It has the `__key__` column of `query`'s CSV. */
    readonly printed: boolean;
    /** An apostrophe before a formula is no part of the text. */
    readonly guarded: boolean;
    /** A carriage return in a cell is read as it stands, and not as a line end. */
    readonly keepsReturns: boolean;
  };
  /** The file says that these are its rows, so a lone one is not a wrapper around them. */
  readonly inArray?: boolean;
  rows(faults: Faults): AsyncIterable<readonly Row[]>;
}

export interface Heading {
  readonly name: string;
  readonly type: ColumnType | undefined;
}

export function isDelimiter(text: string): boolean {
  return /^[^"\r\n]$/u.test(text);
}

/** Splits `zip:string`. Anything else after a colon is part of the name. */
export function parseHeading(text: string): Heading {
  const colon = text.lastIndexOf(":");
  const type = colon < 0 ? undefined : TYPES.find((type) => type === fold(text.slice(colon + 1)));
  return { name: tidy(type ? text.slice(0, colon) : text), type };
}

/** What is left of a name without its letter case and stray spaces. */
export function fold(name: string): string {
  return tidy(name).toLowerCase();
}

function tidy(name: string): string {
  return name.normalize().replace(/\s+/g, " ").trim();
}
