import { extname } from "node:path";
import { invalidArgument } from "../../arguments.js";
import { csvTable } from "../csv/rows.js";
import { isExport } from "../export/reader.js";
import { badFile } from "../faults.js";
import { guessEncoding, markedEncoding } from "../files/encoding.js";
import type { Input } from "../files/input.js";
import { checkEncoding, decode, startOf } from "../files/text.js";
import { jsonLinesTable, jsonTable } from "../json/rows.js";
import type { Table, TableOptions } from "./table.js";

const DELIMITED_ONLY = ["delimiter", "quotes", "guarded", "headerLine", "lastLine", "columns"] as const;

/**
 * Works out a file's encoding and format. Its content counts for more than its name.
 * @param known The kind's properties.
 */
export async function openTable(
  input: Input,
  known: readonly string[],
  options: TableOptions,
): Promise<Table> {
  const { spell } = options;
  const encoding = (await markedEncoding(input)) ?? options.encoding ?? (await guessEncoding(input, spell));
  if (encoding === "windows-1252" && !options.encoding)
    options.onNote?.(
      `The file is not UTF-8, and is read as Windows-1252. Name another with ${spell("encoding")}.`,
    );
  const text = decode(input, checkEncoding(encoding, spell));
  const start = (await startOf(text, 1)).trimStart();
  if (!start) throw badFile("The file is empty.");
  if (isExport(start))
    throw badFile(`This is an export, which names its own kinds. Leave out ${spell("kind")}.`);

  const named = options.format ?? extname(input.name).slice(1).toLowerCase();
  if (!isJson(start, named, options)) return csvTable(text, named === "tsv" ? "\t" : ",", known, options);

  const misplaced = DELIMITED_ONLY.find((name) => options[name] !== undefined);
  if (misplaced) throw invalidArgument(`This file is JSON, and ${spell(misplaced)} is for CSV and TSV.`);
  return isLines(start, named, options) ? jsonLinesTable(text) : jsonTable(text, start.startsWith("["));
}

function isJson(start: string, named: string, { format }: TableOptions): boolean {
  if (/^(?:jsonl?|ndjson)$/.test(named)) return true;
  if (/^[ct]sv$/.test(named)) return !format && /^(?:\[\s*)?\{\s*"[^"\n]*"\s*:/.test(start);
  return /^(?:\{|\[\s*[{\]])/.test(start);
}

/** Reading by lines reports every bad line, so it is chosen wherever each object seems to have its own. */
function isLines(start: string, named: string, { format }: TableOptions): boolean {
  if (/^\{.*\}[ \t]*(?:\n\s*\{|\s*$)/.test(start)) return format !== "json";
  const spansLines = /^(?:\[\s*[{\]]|\{.*\n\s*["}])/.test(start);
  return /^(?:jsonl|ndjson)$/.test(named) && !spansLines;
}
