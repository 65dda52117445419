import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Datastore } from "ancestore";
import { importFile, type ImportOptions, type ImportResult } from "ancestore/transfer";
import { temporaryDirectory } from "../support/engines.js";

export function fileOf(text: string | Uint8Array, name = "rows.csv"): string {
  const path = join(temporaryDirectory(), name);
  writeFileSync(path, text);
  return path;
}

/** Imports text as entities of kind P, with their ids in the column `id`. */
export function importRows(
  db: Datastore,
  text: string | Uint8Array,
  options: ImportOptions = {},
  name?: string,
): Promise<ImportResult> {
  return importFile(db, fileOf(text, name), { kind: "P", id: "id", ...options });
}

/** The id and the properties of each entity of kind P, in key order. */
export async function rowsOf(db: Datastore): Promise<Record<string, unknown>[]> {
  const rows: Record<string, unknown>[] = [];
  for await (const { key, properties } of db.query("P")) rows.push({ id: key.id, ...properties });
  return rows;
}
