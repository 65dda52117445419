import type { ProgressListener } from "./incoming.js";

/** @inline */
export type Format = "csv" | "tsv" | "json" | "jsonl";
/** @inline */
export type ColumnType = "string" | "number" | "bigint" | "boolean" | "date" | "key" | "json";
/** @inline */
export type Decimal = "point" | "comma";
/** @inline */
export type DateOrder = "dmy" | "mdy";
/** @inline */
export type Quotes = "standard" | "none";

/**
 * How {@link importFile} reads a file. The options from `id` on describe a table, and need `kind`. Whatever is absent
 * is worked out from the file.
 */
export interface ImportOptions {
  /** Store each row of a CSV, TSV, JSON or JSON Lines file as an entity of this kind. Absent for an export. */
  readonly kind?: string | undefined;
  /** The same as passing `db.namespace(name)`. */
  readonly namespace?: string | undefined;
  /** Check the file, and write none of it. */
  readonly dryRun?: boolean | undefined;
  /** Told of each of the result's `notes` as it arises, before anything is written. */
  readonly onNote?: ((note: string) => void) | undefined;
  /** Gets the stage that the import is at, and its count of rows so far. */
  readonly onProgress?: ProgressListener | undefined;
  /** The column that holds each id, or each whole key if its type is `key`. By default ids are allocated. */
  readonly id?: string | undefined;
  /** The type of each column named, as in `{ zip: "string" }`. */
  readonly types?: Readonly<Record<string, ColumnType>> | undefined;
  /** Text that means no value, such as `n/a`. */
  readonly null?: string | readonly string[] | undefined;
  /** Whether the day or the month is first. */
  readonly dates?: DateOrder | undefined;
  /** Whether a point or a comma starts the fraction of a number. */
  readonly decimal?: Decimal | undefined;
  readonly format?: Format | undefined;
  /** For a file with no byte-order mark. */
  readonly encoding?: string | undefined;
  /** The one character between cells. */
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

/** What {@link importFile} wrote, and the choices that it made. */
export interface ImportResult {
  /** How many were written, or in a dry run would be. */
  readonly entities: number;
  /** The choices that the file's owner might not expect, such as a column of numbers that was read as text. */
  readonly notes: readonly string[];
}

/** What {@link exportFile} writes, and in which format. */
export interface ExportOptions {
  /**
   * The default is `jsonl`. With `managed`, the path is a new or empty directory, and gets what
   * `gcloud datastore export` writes.
   */
  readonly format?: "jsonl" | "managed" | undefined;
  /** By default, every kind. */
  readonly kind?: string | readonly string[] | undefined;
  /** The same as passing `db.namespace(name)`. The root handle exports every namespace. */
  readonly namespace?: string | undefined;
  /**
   * Told where Datastore will see a managed export's values otherwise, such as text that is too long for its indexes.
   */
  readonly onNote?: ((note: string) => void) | undefined;
  /** Gets the number of entities so far. If it throws, the export stops and leaves no file. */
  readonly onProgress?: ((progress: { readonly entities: number }) => void) | undefined;
}

/** How much {@link exportFile} wrote. */
export interface ExportResult {
  readonly entities: number;
}
