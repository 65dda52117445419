/** What the catalog says about one kind. These shapes are stored as JSON. */
import type { Numbered, SearchDefinition } from "./search/search-index.js";

/** In a query or an index, these names stand for the entity's key and for the last id in it. */
export const KEY = "__key__";
export const ID = "__id__";

/**
 * Writers keep a `building` index and clear a `dropping` one. Queries use only a `ready` one.
 * @inline
 */
export type IndexState = "ready" | "building" | "dropping";

export type PropertyState = IndexState | "excluded";

export interface KindEntry {
  /** The paths that models declare. Any other path follows the nearest one above it, and by default is indexed. */
  readonly properties: Readonly<Record<string, PropertyState>>;
  /**
   * The ids of the automatic indexes that had no rows when their paths were declared. An id makes rows shorter than
   * names do, and so fewer pages to write. Rows never move, so an id is kept for good, and the other paths get none.
   */
  readonly propertyIds?: Readonly<Record<string, number>>;
  readonly indexes: readonly IndexEntry[];
  /** Only format 2 has these two. */
  readonly references?: readonly ReferenceEntry[];
  readonly searches?: readonly SearchEntry[];
  readonly expiry?: { readonly property: string; readonly state: IndexState };
  /** An expiry index has been dropped. The entities that had expired by then stay so, until they are swept. */
  readonly hadExpiry?: true;
}

export interface Sort {
  readonly property: string;
  readonly descending: boolean;
}

export interface IndexDefinition {
  readonly columns: readonly Sort[];
  readonly ancestor: boolean;
  /** A unique index holds claims, not ordered rows. */
  readonly unique: boolean;
}

export interface IndexEntry extends IndexDefinition {
  readonly id: number;
  readonly state: IndexState;
}

export type SearchEntry = Numbered<SearchDefinition> & { readonly state: IndexState };

/**
 * What the deletion of its target does to a reference.
 * @inline
 */
export type OnDelete = "restrict" | "cascade" | "clear";

/** The keys at a path name entities that exist. The path's automatic index finds the referrers of each. */
export interface ReferenceRule {
  readonly property: string;
  /** A kind. */
  readonly target: string;
  readonly onDelete: OnDelete;
}

export interface ReferenceEntry extends ReferenceRule {
  readonly state: IndexState;
}

export const UNDECLARED_KIND: KindEntry = { properties: {}, indexes: [] };

/** Names an index, and so identifies it: `Post(status, -score)`, `Post(ancestor: -score)`, `Post(unique: slug)`. */
export function indexName(kind: string, { columns, ancestor, unique }: IndexDefinition): string {
  return `${kind}(${unique ? "unique: " : ancestor ? "ancestor: " : ""}${columns.map(columnName).join(", ")})`;
}

/** Whether an index has just these columns, in any order. */
export function isOver({ columns }: IndexDefinition, properties: readonly string[]): boolean {
  return (
    columns.length === properties.length && columns.every(({ property }) => properties.includes(property))
  );
}

export function referenceName(kind: string, { property }: ReferenceRule): string {
  return `${kind}(references: ${property})`;
}

export function columnName({ property, descending }: Sort): string {
  return (descending ? "-" : "") + (property === KEY ? "key" : property);
}
