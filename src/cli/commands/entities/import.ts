import { Datastore } from "../../../datastore/datastore.js";
import { scopeOf } from "../../../datastore/reads/lookups.js";
import { quote } from "../../../describe.js";
import { memory } from "../../../engine/memory/index.js";
import { hasCode } from "../../../errors.js";
import { Input } from "../../../transfer/files/input.js";
import { checkImport, openInput, writeImport, type CheckedImport } from "../../../transfer/import-file.js";
import type { ProgressListener } from "../../../transfer/incoming.js";
import type { ImportOptions } from "../../../transfer/options.js";
import {
  DATE_ORDERS,
  DECIMALS,
  FORMATS,
  isDelimiter,
  parseHeading,
  QUOTES,
  TYPES,
} from "../../../transfer/table/table.js";
import { spellFlag } from "../../arguments/spell-flag.js";
import { defineCommand } from "../../command.js";
import { usageError } from "../../exit.js";
import { entityCount } from "../../terminal/amounts.js";

const TABLE_OPTIONS = {
  id: {
    type: "string",
    value: "COLUMN",
    description: "Take each id from this column, or with COLUMN:key the whole key",
  },
  types: {
    type: "string",
    value: "COLUMN:TYPE,...",
    multiple: true,
    description: `Set types: ${TYPES.join(", ")}`,
  },
  null: {
    type: "string",
    value: "TEXT",
    multiple: true,
    description: "Text that means no value, such as n/a",
  },
  dates: { type: "string", choices: DATE_ORDERS, description: "Whether the day or the month is first" },
  decimal: { type: "string", choices: DECIMALS, description: "The decimal mark" },
  format: { type: "string", choices: FORMATS, description: "The file's format" },
  encoding: { type: "string", value: "NAME", description: "The encoding of a file with no byte-order mark" },
  delimiter: { type: "string", value: "CHARACTER", description: "What separates the fields, or tab" },
  quotes: { type: "string", choices: QUOTES, description: "With none, a quotation mark is plain text" },
  "header-line": { type: "string", value: "N", description: "The line of the header" },
  "last-line": { type: "string", value: "N", description: "Leave out the rows after this line" },
  columns: { type: "string", value: "NAME,...", description: "Name the columns of a file with no header" },
  "keep-case": { type: "boolean", description: "Keep the capitals in the header" },
  guarded: { type: "boolean", description: "Take off the ' that stands before a formula" },
} as const;

export default defineCommand({
  summary:
    "Read an export, a managed export from Datastore, or with --kind a CSV, TSV, JSON or JSON Lines file.",
  usage: "[FILE | DIR] [options]",
  details:
    "The whole file is checked before anything is written. An entity replaces the one with its key.\n" +
    "DIR is what gcloud datastore export or one of Google's emulators wrote.\n" +
    "With no FILE it reads stdin. If there is no database, a file that passes creates one.",
  examples: [
    "ancestore import --db ./data all.jsonl",
    "ancestore import --db ./data ./datastore-export",
    "ancestore import --kind Person --id email people.csv",
    "ancestore import --kind Order --types zip:string --dates dmy --null n/a orders.csv",
  ],
  options: {
    kind: { type: "string", value: "KIND", description: "Store each row as an entity of this kind" },
    "dry-run": { type: "boolean", description: "Check the file, and write none of it" },
    ...TABLE_OPTIONS,
  },
  positionals: [0, 1],
  async run({ positionals: [file], options, namespace, app, stdin, io, location, open, message, progress }) {
    const misplaced =
      options.kind === undefined && Object.keys(TABLE_OPTIONS).find((name) => name in options);
    if (misplaced) throw usageError(`--${misplaced} needs --kind.`);
    if (file === undefined && io.stdin.isTTY) throw usageError("import needs a file, or data on stdin.");
    const settings: ImportOptions = {
      ...options,
      namespace,
      types: columnTypes(options.types ?? []),
      columns: options.columns?.split(","),
      delimiter: delimiter(options.delimiter),
      headerLine: lineNumber("header-line", options["header-line"]),
      lastLine: lineNumber("last-line", options["last-line"]),
      keepCase: options["keep-case"],
    };
    // A missing --db is reported before a long pipe is drained.
    location();

    const input = await (file === undefined || file === "-"
      ? Input.ofStream("stdin", stdin)
      : openInput(file));
    const dryRun = options["dry-run"] ?? false;
    const onProgress: ProgressListener = ({ stage, entities }) =>
      progress(`${stage} ${entityCount(entities)}...`);
    const check = (db: Datastore): Promise<CheckedImport> =>
      checkImport(
        scopeOf(db).database.store,
        input,
        { ...settings, app, onNote: message, onProgress },
        spellFlag,
      );
    try {
      const existing = await open({ readOnly: dryRun }).catch((error: unknown) => {
        if (!hasCode(error, "NOT_FOUND")) throw error;
      });
      // A database is created only for a file that has passed.
      const checked = await (existing ? check(existing) : withEmptyDatabase(check));
      const entities = entityCount(checked.entities);
      if (dryRun)
        return message(
          `Checked ${entities}, and wrote none.${existing ? "" : " There is no database there yet."}`,
        );
      const db = existing ?? (await open({ create: true }));
      await writeImport(scopeOf(db).database.store, checked, onProgress);
      message(`Imported ${entities}${existing ? "" : " into a new database"}.`);
    } finally {
      await input.close();
    }
  },
});

async function withEmptyDatabase<T>(use: (db: Datastore) => Promise<T>): Promise<T> {
  const db = await Datastore.open({ engine: memory(), sweepEvery: false });
  return use(db).finally(() => db.close());
}

function columnTypes(lists: readonly string[]): ImportOptions["types"] {
  const entries = lists
    .flatMap((list) => list.split(","))
    .map((text) => {
      const { name, type } = parseHeading(text);
      if (type) return [name, type] as const;
      throw usageError(`--types takes COLUMN:TYPE, got ${quote(name)}. The types are ${TYPES.join(", ")}.`);
    });
  // Where a column is named twice, the first type counts.
  return Object.fromEntries(entries.map(([name]) => entries.find(([other]) => other === name)!));
}

function delimiter(text: string | undefined): string | undefined {
  if (text === "tab" || text === "\\t") return "\t";
  if (text === undefined || isDelimiter(text)) return text;
  throw usageError(`--delimiter takes one character, or tab, got ${quote(text)}.`);
}

function lineNumber(flag: string, text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  if (/^[1-9]\d{0,8}$/.test(text)) return Number(text);
  throw usageError(`--${flag} takes a line number, got ${quote(text)}.`);
}
