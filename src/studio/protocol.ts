/**
 * What the page and the server say to each other. The page posts a call's arguments to `api/NAME`. The reply is JSON
 * Lines, each a `Line`: one for most calls, and for a live one another whenever the answer changes.
 */
import type { Cell, Json, JsonObject } from "./values.js";

export interface Calls {
  /** What the page needs to find its way. */
  outline(args: { namespace?: string }): Outline;
  counts(args: { namespace: string }): [kind: string, entities: number][];
  sizes(args: object): Sizes;
  indexes(args: object): Index[];
  /** The paths that a query can filter and sort by. */
  properties(args: { namespace: string; kind: string }): string[];
  query(args: { namespace: string; gql: string; cursor?: string | undefined; live?: boolean }): Results;
  /** From any spelling of a key to its path. */
  resolve(args: { text: string; namespace?: string }): string;
  entity(args: { key: string }): { entity?: Stored; urlsafe?: string };
  children(args: { key: string }): Relatives[];
  referrers(args: { key: string }): (Relatives & { property: string })[];
  /** With no version, the key must be free. */
  save(args: { key: string; properties: JsonObject; version?: number | undefined }): Written;
  previewDelete(args: { key: string }): { deleted: Relatives[]; cleared: Relatives[] };
  delete(args: { key: string; version: number }): Written;
  /** The latest changes, the newest first. */
  changes(args: object): Change[];
}

export type Name = keyof Calls;
export type Args<N extends Name> = Parameters<Calls[N]>[0];
export type Answer<N extends Name> = ReturnType<Calls[N]>;

export type Line<T> = { readonly value: T } | { readonly error: Failure };

export interface Failure {
  readonly message: string;
  readonly code?: string | undefined;
  /** Of a syntax error in GQL. */
  readonly position?: number | undefined;
}

export interface Outline {
  readonly readOnly: boolean;
  /** The one that was asked for, or else the first. */
  readonly namespace: string;
  readonly namespaces: readonly string[];
  readonly kinds: readonly string[];
}

export interface Sizes {
  readonly kinds: readonly { readonly kind: string; readonly entities: number; readonly bytes: number }[];
  readonly indexes: readonly { readonly name: string; readonly kind: string; readonly bytes: number }[];
  readonly diskBytes: number;
}

export interface Index {
  readonly name: string;
  readonly kind: string;
  readonly type: string;
  readonly state: string;
  readonly target?: string;
  readonly onDelete?: string;
  /** While it is being built or dropped. */
  readonly progress?: { readonly done: number; readonly total: number };
}

export interface Row {
  readonly key?: string | undefined;
  /** In the order of the columns, with null where the row has no such property. */
  readonly cells: readonly (Cell | null)[];
}

export interface Results {
  readonly columns: readonly string[];
  /** How many more there were than a table can show. */
  readonly omittedColumns: number;
  readonly rows: readonly Row[];
  /** How many more groups or hits there were. */
  readonly omittedRows: number;
  readonly next?: string | undefined;
  readonly previous?: string | undefined;
  readonly plan?: { readonly text: string; readonly advice?: string | undefined } | undefined;
  readonly milliseconds: number;
}

export interface Stored {
  readonly key: string;
  readonly properties: JsonObject;
  readonly version: number;
}

/** In a conflict nothing was written, and `entity` is what someone else left at the key. */
export interface Written {
  readonly conflict: boolean;
  readonly entity?: Stored | undefined;
}

/** Entities of one kind. */
export interface Relatives {
  readonly kind: string;
  readonly count: number;
  /** The count stopped early. */
  readonly atLeast?: boolean;
  /** The first few. */
  readonly keys: readonly string[];
}

export interface Change {
  readonly offset: number;
  readonly time: string;
  readonly type: "create" | "update" | "delete";
  readonly key: string;
  readonly summary: string;
}

export type { Cell, Json, JsonObject };
