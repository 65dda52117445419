/** Turns the rows of an ordinary file into entities of one kind. */
import { invalidArgument } from "../../arguments.js";
import { quote } from "../../describe.js";
import type { ValueIssue } from "../../errors.js";
import type { KeyId } from "../../key/key-parts.js";
import { Key, moveKey } from "../../key/key.js";
import type { Store } from "../../store/store.js";
import { copyValue, invalidValue, isStorableName } from "../../value/copy-value.js";
import type { Properties } from "../../value/value.js";
import { badFile, Faults } from "../faults.js";
import type { Input } from "../files/input.js";
import type { Incoming, Source } from "../incoming.js";
import { checkNotPrinted, checkNotWrapper } from "../json/rows.js";
import { ColumnSurvey } from "./column-survey.js";
import { chooseReadings, convert, type Column, type Reading } from "./column-types.js";
import { openTable } from "./open-table.js";
import {
  fold,
  parseHeading,
  TYPES,
  type ColumnType,
  type Row,
  type Table,
  type TableOptions,
} from "./table.js";

/** JSON rows can each bring new names, which must not fill the memory. */
const MAX_COLUMNS = 20_000;

/** What the CSV of `query` calls the key. */
const KEY_COLUMN = "__key__";

/** Reads the file once, to learn the types of its columns. */
export async function readTable(store: Store, input: Input, options: TableOptions): Promise<Source> {
  const incomplete = Key.of(options.kind, { namespace: options.namespace ?? "" });
  const table = await openTable(store, input, options);
  const columns = await survey(table, options);
  const readings = chooseReadings([...columns.values()], table.header?.delimiter, options);
  if (table.header)
    options.onNote?.(`Columns: ${[...readings].map(([name, { type }]) => `${name}:${type}`).join(", ")}`);

  const toEntity = ({ line, item, names, values }: Row): Incoming => {
    const properties: Properties = {};
    const issues: ValueIssue[] = [];
    let key = incomplete;
    let bigintId = false;
    names.forEach((name, i) => {
      const column = columns.get(name)!;
      const value = typed(column, values[i], readings.get(name)!, options);
      if (column.isId) [key, bigintId] = [keyOf(column, value, incomplete), column.declared === "bigint"];
      else if (isStorableName(name, 0)) properties[name] = copyValue(value, name, 0, issues);
      else issues.push({ path: name, message: "is not a name that can be stored" });
    });
    if (issues.length > 0) throw invalidValue(options.kind, issues);
    if (options.id !== undefined && !key.isComplete) throw badFile(`The id ${quote(options.id)} is missing.`);
    return { line, item, key, properties, bigintId };
  };
  return {
    kinds: [],
    async *entities(faults) {
      for await (const rows of table.rows(faults))
        yield rows.flatMap((row) => faults.attempt(row, () => toEntity(row)) ?? []);
    },
  };
}

async function survey(table: Table, options: TableOptions): Promise<Map<string, Column>> {
  const id = options.id === undefined ? undefined : parseHeading(options.id);
  const overrides = (options.types ?? []).map(parseHeading);
  const untyped = overrides.find(({ type }) => !type);
  if (untyped)
    throw invalidArgument(
      `--types takes COLUMN:TYPE, got ${quote(untyped.name)}. The types are ${TYPES.join(", ")}.`,
    );
  if (id?.type) overrides.push(id);
  else if (id?.name === KEY_COLUMN) overrides.push({ ...id, type: "key" });

  const columns = new Map<string, Column>();
  const add = (name: string, type?: ColumnType): Column => {
    if (columns.size >= MAX_COLUMNS)
      throw badFile(`The file has more than ${MAX_COLUMNS} different columns.`);
    const declared = overrides.find((override) => fold(override.name) === fold(name))?.type ?? type;
    const isId = id !== undefined && fold(id.name) === fold(name);
    const column = { name, declared, isId, survey: new ColumnSurvey(declared === "number") };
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
        if (typeof value === "string" && /\S/.test(value) && !options.nulls?.includes(value))
          column.survey.see({ line, text: value.trim() });
      });
    }
    count += rows.length;
    options.onProgress?.("Reading", count);
  }
  faults.throwIfAny();
  if (count === 1 && !table.inArray && !options.format && options.id === undefined) checkNotWrapper(first!);

  if (first && !options.format && options.id === undefined) checkNotPrinted(first);
  if (columns.get(KEY_COLUMN)?.isId === false)
    throw badFile(
      `No property can be named ${KEY_COLUMN}. To use that column as the keys, pass --id ${KEY_COLUMN}.`,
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

/** A value that JSON has typed is converted only when its column is given a type. */
function typed(
  { name, declared }: Column,
  value: unknown,
  reading: Reading,
  { nulls }: TableOptions,
): unknown {
  if (typeof value === "string") {
    const isNull = nulls?.includes(value) || (reading.type !== "string" && !/\S/.test(value));
    return isNull ? null : convert(name, value, reading);
  }
  if (value === null || !declared || declared === "json" || typeof value === declared) return value;
  if (typeof value === "object")
    throw badFile(`${quote(name)} must be a ${declared}, got an array or an object.`);
  return convert(name, (value as number | bigint | boolean).toString(), reading);
}

function keyOf({ name }: Column, id: unknown, { kind, namespace, app, database }: Key): Key {
  if (id === null || id === "") throw badFile(`The id ${quote(name)} is empty.`);
  if (id instanceof Key) {
    if (id.kind !== kind || !id.isComplete)
      throw badFile(`${id.toString()} is not a complete key of kind ${kind}.`);
    if (namespace !== "" && id.namespace !== "" && id.namespace !== namespace)
      throw badFile(`${id.toString()} is outside the namespace ${quote(namespace)}.`);
    return moveKey(id, { namespace: id.namespace || namespace, app, database });
  }
  if (id === 0)
    throw badFile(
      `An id cannot be the number 0. To use the ids as names, pass --id ${quote(`${name}:string`)}.`,
    );
  return Key.of(kind, id as KeyId, { namespace });
}
