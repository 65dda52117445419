import type { ProgressListener } from "./incoming.js";

export type Format = "csv" | "tsv" | "json" | "jsonl";
export type ColumnType = "string" | "number" | "bigint" | "boolean" | "date" | "key" | "json";
export type Decimal = "point" | "comma";
export type DateOrder = "dmy" | "mdy";
export type Quotes = "standard" | "none";

/** The options from `id` on describe a table, and need `kind`. Whatever is absent is worked out from the file. */
export interface ImportOptions {
  /** Store each row of a CSV, TSV, JSON or JSON Lines file as an entity of this kind. Absent for an export. */
  readonly kind?: string | undefined;
  /** The same as passing `db.namespace(name)`. */
  readonly namespace?: string | undefined;
  /** Check the file, and write none of it. */
  readonly dryRun?: boolean | undefined;
  /** Told of each of the result's `notes` as it arises, before anything is written. */
  readonly onNote?: ((note: string) => void) | undefined;
  readonly onProgress?: ProgressListener | undefined;
  /** The column that holds each id, or each whole key if its type is `key`. By default ids are allocated. */
  readonly id?: string | undefined;
  /** By column, as in `{ zip: "string" }`. */
  readonly types?: Readonly<Record<string, ColumnType>> | undefined;
  /** Text that means no value, such as `n/a`. */
  readonly null?: string | readonly string[] | undefined;
  /** Whether the day or the month is first. */
  readonly dates?: DateOrder | undefined;
  readonly decimal?: Decimal | undefined;
  readonly format?: Format | undefined;
  /** For a file with no byte-order mark. */
  readonly encoding?: string | undefined;
  /** One character. */
  readonly delimiter?: string | undefined;
  /** With `none`, a quotation mark is a character like any other. */
  readonly quotes?: Quotes | undefined;
  /** The line of the header, counted from 1. */
  readonly headerLine?: number | undefined;
  /** Leave out the rows after this line. */
  readonly lastLine?: number | undefined;
  /** The names of the columns, for a file with no header. */
  readonly columns?: readonly string[] | undefined;
  /** Keep the capitals in the header. */
  readonly keepCase?: boolean | undefined;
  /** Take off the `'` that stands before a formula. By default, only in a file with a `__key__` column. */
  readonly guarded?: boolean | undefined;
}

export interface ImportResult {
  /** How many were written, or in a dry run would be. */
  readonly entities: number;
  /** The choices that the file's owner might not expect, such as a column of numbers that was read as text. */
  readonly notes: readonly string[];
}

export interface ExportOptions {
  /** With `managed`, the path is a new or empty directory, and gets what `gcloud datastore export` writes. */
  readonly format?: "jsonl" | "managed" | undefined;
  /** By default, every kind. */
  readonly kind?: string | readonly string[] | undefined;
  /** The same as passing `db.namespace(name)`. The root handle exports every namespace. */
  readonly namespace?: string | undefined;
  /** Told where Datastore will see a managed export's values otherwise, such as text that is too long for its indexes. */
  readonly onNote?: ((note: string) => void) | undefined;
  /** If it throws, the export stops and leaves no file. */
  readonly onProgress?: ((entities: number) => void) | undefined;
}

export interface ExportResult {
  readonly entities: number;
}
