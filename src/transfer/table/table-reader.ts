/** Turns the rows of an ordinary file into entities of one kind. */
import { invalidArgument } from "../../arguments.js";
import { quote } from "../../describe.js";
import { Key } from "../../key/key.js";
import type { Store } from "../../store/store.js";
import { badFile, Faults } from "../faults.js";
import type { Input } from "../files/input.js";
import type { Source } from "../incoming.js";
import { checkNotPrinted, checkNotWrapper } from "../json/rows.js";
import type { ColumnType } from "../options.js";
import { ColumnSurvey } from "./column-survey.js";
import { chooseReadings, type Column } from "./column-types.js";
import { EntityMaker, type TypedColumn } from "./entities.js";
import { heldBy, type Held } from "./held-types.js";
import { notesOn } from "./notes.js";
import { openTable } from "./open-table.js";
import {
  fold,
  KEY_COLUMN,
  parseHeading,
  type CellType,
  type Heading,
  type Row,
  type Table,
  type TableOptions,
} from "./table.js";

/** JSON rows can each bring new names, which must not fill the memory. */
const MAX_COLUMNS = 20_000;

/** JSON tells the other types apart by itself, and what it says of them stands. */
const TYPES_AS_JSON_TEXT: readonly (CellType | undefined)[] = ["string", "bigint", "date", "key"];

/** Reads the file once, to learn the types of its columns. */
export async function readTable(store: Store, input: Input, options: TableOptions): Promise<Source> {
  // This refuses a bad kind or namespace before the file is read.
  Key.of(options.kind, { namespace: options.namespace ?? "" });
  const held = await heldBy(store, options);
  const table = await openTable(input, held.names, options);
  const { header } = table;
  const surveyed = [...(await survey(table, held, options)).values()];
  const readings = chooseReadings(surveyed, header, options);
  const columns = surveyed.map((column) => ({ ...column, reading: readings.get(column.name)! }));
  for (const column of columns)
    for (const note of notesOn(column, header, held, options)) options.onNote?.(note);
  if (header)
    options.onNote?.(
      `Columns: ${columns.map((column) => `${column.name}:${shownType(column, held)}`).join(", ")}`,
    );

  const maker = new EntityMaker(
    store,
    header,
    new Map(columns.map((each) => [each.name, each])),
    held,
    options,
  );
  return {
    kinds: [],
    async *entities(faults) {
      for await (const rows of table.rows(faults)) yield await maker.make(rows, faults);
    },
  };
}

function shownType({ isId, declared, reading }: TypedColumn, { ids }: Held): string {
  if (!isId || declared || !(ids.names || ids.numbers)) return reading.type;
  if (!ids.numbers) return "string";
  return !ids.names && reading.type === "number" ? "number" : "number or string";
}

async function survey(table: Table, kind: Held, options: TableOptions): Promise<Map<string, Column>> {
  const { spell } = options;
  const id = options.id === undefined ? undefined : parseHeading(options.id);
  const overrides = Object.entries(options.types ?? {}).map(([name, type]): Heading => ({ name, type }));
  if (id?.type) overrides.push(id);
  else if (id?.name === KEY_COLUMN) overrides.push({ ...id, type: "key" });

  const columns = new Map<string, Column>();
  const add = (name: string, type?: ColumnType): Column => {
    if (columns.size >= MAX_COLUMNS)
      throw badFile(`The file has more than ${MAX_COLUMNS} different columns.`);
    const declared = overrides.find((override) => fold(override.name) === fold(name))?.type ?? type;
    const isId = id !== undefined && fold(id.name) === fold(name);
    const property = isId || declared ? undefined : kind.properties.get(name);
    const held = table.header || TYPES_AS_JSON_TEXT.includes(property?.type) ? property : undefined;
    const column = { name, declared, isId, held, survey: new ColumnSurvey(declared, held?.type) };
    columns.set(name, column);
    return column;
  };
  for (const { name, type } of table.header?.columns ?? []) add(name, type);

  const faults = new Faults();
  let count = 0;
  let first: Row | undefined;
  for await (const rows of table.rows(faults)) {
    first ??= rows[0];
    for (const { line, names, values } of rows) {
      names.forEach((name, i) => {
        const column = columns.get(name) ?? add(name);
        const value = values[i];
        if (typeof value !== "string" || !/\S/.test(value)) return;
        if (options.nulls?.includes(value)) column.survey.hasNulls = true;
        else column.survey.see({ line, text: value.trim() });
      });
    }
    count += rows.length;
    options.onProgress?.({ stage: "Reading", entities: count });
  }
  faults.throwIfAny();
  if (count === 1 && !table.inArray && !options.format && options.id === undefined)
    checkNotWrapper(first!, spell);

  if (first && !options.format && options.id === undefined) checkNotPrinted(first, spell);
  if (columns.get(KEY_COLUMN)?.isId === false)
    throw badFile(
      `No property can be named ${KEY_COLUMN}. To use that column as the keys, pass ${spell("id", KEY_COLUMN)}.`,
    );

  const names = [...columns.keys()];
  for (const { name } of count > 0 ? [...overrides, ...(id ? [id] : [])] : []) {
    const matches = names.filter((each) => fold(each) === fold(name));
    if (matches.length === 0)
      throw invalidArgument(
        `The file has no column ${quote(name)}. It has ${names.slice(0, 30).map(quote).join(", ")}.`,
      );
    if (matches.length > 1)
      throw badFile(`${quote(name)} could be the column ${matches.map(quote).join(" or ")}. Rename one.`);
  }
  return columns;
}
