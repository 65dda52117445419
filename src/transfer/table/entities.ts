/** Makes entities of rows, once each column has its type. */
import type { StoredEntity } from "../../codec/record.js";
import { quote } from "../../describe.js";
import type { ValueIssue } from "../../errors.js";
import { Key } from "../../key/key.js";
import type { Store } from "../../store/store.js";
import { withoutAnnotations, type StoredProperties } from "../../value/annotated.js";
import { copyValue, invalidValue, isStorableName } from "../../value/copy-value.js";
import type { Value } from "../../value/value.js";
import { cellText } from "../csv/cell-text.js";
import { unguard } from "../csv/formula-guard.js";
import { badFile, type Faults } from "../faults.js";
import type { Incoming } from "../incoming.js";
import type { Column } from "./column-types.js";
import type { Held } from "./held-types.js";
import { idsFor, keyOf } from "./ids.js";
import { convert, type Reading } from "./read-cell.js";
import type { Row, Table, TableOptions } from "./table.js";

export interface TypedColumn extends Column {
  readonly reading: Reading;
}

export class EntityMaker {
  readonly #incomplete: Key;
  readonly #hasEntities: boolean;

  constructor(
    private readonly store: Store,
    private readonly header: Table["header"],
    private readonly columns: ReadonlyMap<string, TypedColumn>,
    private readonly held: Held,
    private readonly options: TableOptions,
  ) {
    this.#incomplete = Key.of(options.kind, { namespace: options.namespace ?? "" });
    this.#hasEntities = held.ids.names || held.ids.numbers;
  }

  /** A row consults only what is stored at its own key, so the rows written before it do not change it. */
  async make(rows: readonly Row[], faults: Faults): Promise<Incoming[]> {
    const keyed = rows.flatMap((row) => faults.attempt(row, () => ({ row, keys: this.#keysOf(row) })) ?? []);
    const isPrinted = this.#hasEntities && this.header?.printed === true;
    const wanted = keyed.flatMap(({ keys }) => (isPrinted || keys.length > 1 ? keys : []));
    const found = wanted.length > 0 ? await this.store.get(wanted, () => false) : [];
    const stored = new Map(wanted.map((key, i) => [key, found[i]]));
    return keyed.flatMap(({ row, keys }) => {
      const key = keys.find((each) => stored.get(each)) ?? keys[0]!;
      return faults.attempt(row, () => this.#entity(row, key, isPrinted ? stored.get(key) : undefined)) ?? [];
    });
  }

  /** The keys that the row may mean, the likeliest first. */
  #keysOf({ names, values }: Row): Key[] {
    const { id } = this.options;
    if (id === undefined) return [this.#incomplete];
    const at = names.findIndex((name) => this.columns.get(name)!.isId);
    if (at < 0) throw badFile(`The id ${quote(id)} is missing.`);
    const column = this.columns.get(names[at]!)!;
    const alone = this.#value(column, values[at]);
    const follows = this.#hasEntities && !column.declared;
    const ids = follows ? idsFor(this.#unguarded(values[at]), alone, this.held.ids) : [alone];
    return ids.map((each) => keyOf(column.name, each, this.options));
  }

  /** @param printed The entity that the row was printed from. A cell that still shows its value keeps that exactly. */
  #entity({ line, item, names, values }: Row, key: Key, printed: StoredEntity | undefined): Incoming {
    const shown = printed && withoutAnnotations(printed.properties);
    const properties: StoredProperties = {};
    const issues: ValueIssue[] = [];
    let bigintId = printed?.bigintId ?? false;
    names.forEach((name, i) => {
      const column = this.columns.get(name)!;
      if (column.isId) {
        const follows = !column.declared || column.declared === "key";
        bigintId ||= follows
          ? this.held.ids.bigint && typeof key.id !== "string"
          : column.declared === "bigint";
      } else if (!isStorableName(name, 0)) {
        issues.push({ path: name, message: "is not a name that can be stored" });
      } else if (
        shown &&
        this.#shows(column, values[i], Object.hasOwn(shown, name) ? shown[name] : undefined)
      ) {
        if (Object.hasOwn(shown, name)) properties[name] = printed.properties[name];
      } else {
        properties[name] = copyValue(this.#value(column, values[i]), name, 0, issues);
      }
    });
    if (issues.length > 0) throw invalidValue(this.options.kind, issues);
    return { line, item, key, properties, bigintId };
  }

  #shows({ declared, survey }: TypedColumn, cell: unknown, value: Value | undefined): boolean {
    if (declared || survey.hasNulls) return false;
    const text = cellText(value ?? undefined);
    const given = this.#unguarded(cell ?? "");
    return given === text || (!this.header?.keepsReturns && given === text.replace(/\r\n?/g, "\n"));
  }

  /** A value that JSON has typed is converted only when its column is given a type, or is held as bigints. */
  #value({ name, declared, reading }: TypedColumn, value: unknown): unknown {
    const { nulls, spell } = this.options;
    if (typeof value === "string") {
      if (nulls?.includes(value) || (reading.type !== "string" && !/\S/.test(value))) return null;
      const text = this.#unguarded(value) as string;
      // Only text is guarded, so `'-5` is no number.
      return text !== value && !declared ? text : convert(name, text, reading, spell);
    }
    if (reading.held && reading.type === "bigint" && Number.isSafeInteger(value))
      return BigInt(value as number);
    if (value === null || !declared || declared === "json" || typeof value === declared) return value;
    if (typeof value === "object")
      throw badFile(`${quote(name)} must be a ${declared}, got an array or an object.`);
    return convert(name, (value as number | bigint | boolean).toString(), reading, spell);
  }

  #unguarded(cell: unknown): unknown {
    return this.header?.guarded && typeof cell === "string" ? unguard(cell) : cell;
  }
}
