import { extname } from "node:path";
import { invalidArgument } from "../../arguments.js";
import { prefixRange } from "../../codec/byte-string.js";
import { decodeRecord, isIntact } from "../../codec/record.js";
import { entityPrefix, keyOfEntityRow } from "../../codec/row-keys.js";
import type { Store } from "../../store/store.js";
import { csvTable } from "../csv/rows.js";
import { isExport } from "../export/reader.js";
import { badFile } from "../faults.js";
import { guessEncoding, markedEncoding } from "../files/encoding.js";
import type { Input } from "../files/input.js";
import { decode, startOf } from "../files/text.js";
import { jsonLinesTable, jsonTable } from "../json/rows.js";
import type { Table, TableOptions } from "./table.js";

const DELIMITED_ONLY = ["delimiter", "headerLine", "lastLine", "columns"] as const;
const SAMPLED_ENTITIES = 20;

/** Works out a file's encoding and format, from its content where its name does not say. */
export async function openTable(store: Store, input: Input, options: TableOptions): Promise<Table> {
  const encoding = (await markedEncoding(input)) ?? options.encoding ?? (await guessEncoding(input));
  if (encoding === "windows-1252" && !options.encoding)
    options.onNote?.("The file is not UTF-8, and is read as Windows-1252. --encoding names another.");
  const text = decode(input, encoding);
  const start = (await startOf(text, 1)).trimStart();
  if (!start) throw badFile("The file is empty.");
  if (isExport(start)) throw badFile("This is an export, which names its own kinds. Leave out --kind.");

  const named = options.format ?? extname(input.name).slice(1).toLowerCase();
  const isJson =
    /^(?:jsonl?|ndjson)$/.test(named) || (!/^[ct]sv$/.test(named) && /^(?:\{|\[\s*[{\]])/.test(start));
  if (!isJson)
    return csvTable(text, named === "tsv" ? "\t" : ",", await knownProperties(store, options.kind), options);

  const misplaced = DELIMITED_ONLY.find((name) => options[name] !== undefined);
  if (misplaced) {
    const flag = misplaced.replace(/[A-Z]/, (capital) => `-${capital.toLowerCase()}`);
    throw invalidArgument(`--${flag} is for CSV and TSV, and this file is JSON.`);
  }
  const isLines =
    /^(?:jsonl|ndjson)$/.test(named) ||
    (options.format !== "json" && /^\{.*\}[ \t]*(?:\n\s*\{|\s*$)/.test(start));
  return isLines ? jsonLinesTable(text) : jsonTable(text, start.startsWith("["));
}

/** A kind with no model has nothing in the catalog, so some of its entities are asked too. */
async function knownProperties(store: Store, kind: string): Promise<string[]> {
  const rows = await store.withSnapshot((snapshot) =>
    snapshot.scan(prefixRange(entityPrefix(kind)), { limit: SAMPLED_ENTITIES }),
  );
  const stored = rows
    .filter(({ value }) => isIntact(value))
    .flatMap(({ key, value }) => Object.keys(decodeRecord(keyOfEntityRow(key), value).properties));
  return [...new Set([...Object.keys(store.catalog.entry(kind).properties), ...stored])];
}
