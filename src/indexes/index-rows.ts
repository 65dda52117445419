/** The rows that an entity has besides its record. They follow from the record and the catalog alone. */
import type { ByteString } from "../codec/byte-string.js";
import { encodeNumber } from "../codec/ordered-number.js";
import { encodePath, lineage } from "../codec/ordered-path.js";
import { entityRow, TABLE } from "../codec/row-keys.js";
import type { Row } from "../engine/engine.js";
import { limitExceeded, LIMITS } from "../limits.js";
import { CUT_BYTES, inColumn } from "./columns.js";
import type { PropertyState } from "./kind-entry.js";
import { REPEATED, rowPrefix, type KindLayout, type OrderedIndex } from "./kind-layout.js";
import { EMPTY_VALUE, encodeNotes } from "./row-notes.js";
import { rowsIfFitting, searchRows } from "./search/search-rows.js";
import {
  encodeLeaf,
  encodeLeaves,
  forEachLeaf,
  type Indexable,
  type Indexed,
  type Leaf,
} from "./values-at.js";

/** Picks indexes by their state. */
export type StateFilter = (state: PropertyState) => boolean;

/** The indexes in which an entity belongs. */
export const KEPT: StateFilter = (state) => state === "ready" || state === "building";

/**
 * The indexes in which a stored entity may have rows, for erasing them. No limit is enforced then:
 * an index that the entity overfills is skipped, since those rows can never have been written.
 */
export const POPULATED: StateFilter = (state) => state !== "excluded";

/**
 * No key appears twice. Throws `LIMIT_EXCEEDED`, before it makes them, if there would be too many rows, and
 * `INVALID_VALUE` for a vector that does not fit its index.
 * @param searches The search indexes to include.
 */
export function indexRows(
  layout: KindLayout,
  entity: Indexed,
  wanted: StateFilter,
  searches = layout.searches,
): Row[] {
  const rows = new RowList(entity, wanted === POPULATED);
  for (const index of layout.indexes) {
    if (wanted(index.state)) rows.add(index, columnLeaves(layout, index, entity));
  }
  for (const [property, leaves] of undeclaredValues(layout, entity) ?? []) {
    if (wanted(layout.stateOf(property))) rows.add(layout.property(property), [leaves]);
  }
  for (const index of searches) {
    if (!wanted(index.state)) continue;
    const own = wanted === POPULATED ? rowsIfFitting(index, entity) : searchRows(index, entity);
    for (const row of own ?? []) rows.all.push(row);
  }
  const { key, expiresAt } = entity;
  if (expiresAt !== undefined && wanted("ready"))
    rows.all.push({ key: TABLE.expiries + encodeNumber(expiresAt) + entityRow(key), value: EMPTY_VALUE });
  return rows.all;
}

/** Gathers one entity's rows, an index at a time. */
class RowList {
  readonly all: Row[] = [];
  readonly #path: ByteString;
  readonly #plainNotes: Uint8Array;
  #count = 0;

  /** @param lenient Skip an index that the entity overfills, and do not throw. */
  constructor(
    private readonly entity: Indexed,
    private readonly lenient: boolean,
  ) {
    this.#path = encodePath(entity.key);
    this.#plainNotes = encodeNotes({ repeatsUpTo: 0, bigint: false, expiresAt: entity.expiresAt });
  }

  /** @param leaves The entity's values in each column. */
  add(index: OrderedIndex, leaves: readonly Leaf[][]): void {
    const only = index.ancestor ? undefined : onlyColumns(index, leaves);
    if (only === undefined || this.#count >= LIMITS.indexRowsPerEntity) return this.#addEvery(index, leaves);
    this.#count++;
    const key = rowPrefix(index, this.entity.key.namespace) + cut(only) + this.#path;
    this.all.push({ key, value: this.#plainNotes });
  }

  #addEvery(index: OrderedIndex, leaves: readonly Leaf[][]): void {
    const { key, expiresAt } = this.entity;
    const path = this.#path;
    const values = leaves.map(encodeLeaves);
    const ancestors = index.ancestor ? lineage(path) : [""];
    const added = combinations(values) * ancestors.length;
    if (this.lenient) {
      if (added > LIMITS.indexRowsPerEntity) return;
    } else if ((this.#count += added) > LIMITS.indexRowsPerEntity) {
      throw overfilled(this.entity, index.name, this.#count);
    }
    // Equal elements share a row, which then cannot stand for them all in a sum.
    const repeatsUpTo = leaves.findLastIndex(({ length }) => length > 1) + 1;
    const value = encodeNotes({ repeatsUpTo, bigint: leaves.some(hasBigint), expiresAt });
    const sections = new Set(combine(index, values).map(cut));
    for (const ancestor of ancestors) {
      const prefix = rowPrefix(index, key.namespace, ancestor);
      for (const section of sections) this.all.push({ key: prefix + section + path, value });
      if (repeatsUpTo > 0 && index.type === "property")
        this.all.push({ key: prefix + REPEATED + path, value: EMPTY_VALUE });
    }
  }
}

/** The columns of each of an entity's rows in an index, before they are cut. */
export function fullColumns(layout: KindLayout, index: OrderedIndex, entity: Indexable): ByteString[] {
  return combine(index, columnLeaves(layout, index, entity).map(encodeLeaves));
}

function cut(columns: ByteString): ByteString {
  return columns.length > CUT_BYTES ? columns.slice(0, CUT_BYTES) : columns;
}

/** The common case, made quick: one value in each column, and nothing to note about it. */
function onlyColumns({ columns }: OrderedIndex, leaves: readonly Leaf[][]): ByteString | undefined {
  let section = "";
  for (let i = 0; i < leaves.length; i++) {
    const leaf = leaves[i]![0];
    if (leaf === undefined || leaves[i]!.length > 1 || typeof leaf === "bigint") return undefined;
    // What would be cut off need not be encoded. The margin keeps a split surrogate pair out of the part that stays.
    const isLong = (typeof leaf === "string" || leaf instanceof Uint8Array) && leaf.length > CUT_BYTES * 2;
    section += inColumn(columns[i]!, encodeLeaf(isLong ? leaf.slice(0, CUT_BYTES * 2) : leaf));
  }
  return section;
}

function columnLeaves(layout: KindLayout, index: OrderedIndex, entity: Indexable): Leaf[][] {
  return index.columns.map(({ property }) => layout.valuesAt(entity, property));
}

export function overfilled({ key }: Indexable, index: string, rows: number): Error {
  return limitExceeded(
    `${key.toString()} overfills the index ${index}`,
    rows,
    "index rows",
    LIMITS.indexRowsPerEntity,
  );
}

export function combinations(values: readonly (readonly unknown[])[]): number {
  return values.reduce((product, { length }) => product * length, 1);
}

/** Every way to take one value for each column. */
export function combine(
  { columns }: Pick<OrderedIndex, "columns">,
  values: readonly ByteString[][],
): ByteString[] {
  let sections = [""];
  for (const [i, choices] of values.entries()) {
    const longer: ByteString[] = [];
    for (const choice of choices) {
      const bytes = inColumn(columns[i]!, choice);
      for (const section of sections) longer.push(section + bytes);
    }
    sections = longer;
  }
  return sections;
}

function undeclaredValues(layout: KindLayout, { properties }: Indexable): Map<string, Leaf[]> | undefined {
  if (Object.keys(properties).every((name) => layout.declared.has(name) && isFlat(properties[name])))
    return undefined;
  const found = new Map<string, Leaf[]>();
  forEachLeaf(properties, (path, leaf) => {
    const declared = layout.declared.get(path);
    if (declared) return declared.state !== "excluded";
    const leaves = found.get(path);
    if (leaves) leaves.push(leaf);
    else found.set(path, [leaf]);
    return true;
  });
  return found;
}

function isFlat(value: unknown): boolean {
  return typeof value !== "object" || value === null || value instanceof Date;
}

function hasBigint(leaves: readonly Leaf[]): boolean {
  return leaves.some((leaf) => typeof leaf === "bigint");
}
