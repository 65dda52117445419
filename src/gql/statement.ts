import type { Sort } from "../indexes/kind-entry.js";
import type { Key } from "../key/key.js";
import type { FilterSpec } from "../query/query-spec.js";

export type Aggregation = { readonly alias: string | undefined } & (
  | { readonly operation: "count"; readonly upTo: number | undefined }
  | { readonly operation: "sum" | "avg" | "min" | "max"; readonly property: string }
);

/** What a query can select. */
export type Term =
  | Aggregation
  | { readonly operation: "property"; readonly property: string; readonly alias: string | undefined };

/** The name that a term has in the result. */
export function nameOf(term: Term): string {
  if (term.alias !== undefined) return term.alias;
  if (term.operation === "property") return term.property;
  return term.operation === "count" ? "count" : `${term.operation}(${term.property})`;
}

/** A `GROUP BY`. Each property among its terms is one of `by`. */
export interface Grouping {
  readonly by: readonly string[];
  readonly columns: readonly Term[];
  readonly sorts: readonly { readonly term: Term; readonly descending: boolean }[];
}

/** A `SEARCH` or a `NEAREST`. Its values are not yet validated. */
export type Ranking =
  | { readonly type: "search"; readonly text: unknown }
  | {
      readonly type: "nearest";
      readonly property: string;
      readonly target: unknown;
      readonly measure: string | undefined;
      readonly within: unknown;
    };

/** A cursor given as a binding, for `LIMIT` or `OFFSET`. */
export class CursorBinding {
  constructor(readonly cursor: Uint8Array) {}
}

/** A parsed query with its bindings filled in. Names are stored names, and `__key__` is the key. */
export interface GqlStatement {
  readonly explain: { readonly analyze: boolean } | undefined;
  /** If there are any, they are the result. */
  readonly aggregations: readonly Aggregation[];
  /** If there is one, the groups are the result, and `limit` and `offset` count them. */
  readonly grouping: Grouping | undefined;
  /** If there is one, its hits are the result. */
  readonly ranking: Ranking | undefined;
  readonly kind: string | undefined;
  /** Absent for `*`. */
  readonly projection: readonly string[] | undefined;
  readonly distinct: readonly string[];
  readonly ancestor: Key | undefined;
  readonly filters: readonly FilterSpec[];
  readonly sorts: readonly Sort[];
  readonly limit: number | undefined;
  readonly offset: number | undefined;
  readonly startCursor: Uint8Array | undefined;
  readonly endCursor: Uint8Array | undefined;
}

export interface GqlOptions {
  /** For `@name`, and under `"1"`, `"2"` and so on for `@1`, `@2`. */
  readonly bindings?: ReadonlyMap<string, unknown>;
  /** Of a `KEY(...)` that names none. */
  readonly namespace?: string;
  /** With `false`, every value in a condition must be a binding. */
  readonly allowLiterals?: boolean;
}
