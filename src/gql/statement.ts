import type { Sort } from "../indexes/kind-entry.js";
import type { Key } from "../key/key.js";
import type { FilterSpec } from "../query/query-spec.js";

export type Aggregation = { readonly alias: string | undefined } & (
  | { readonly operation: "count"; readonly upTo: number | undefined }
  | { readonly operation: "sum" | "avg" | "min" | "max"; readonly property: string }
);

/** A cursor given as a binding, for `LIMIT` or `OFFSET`. */
export class CursorBinding {
  constructor(readonly cursor: Uint8Array) {}
}

/** A parsed query with its bindings filled in. Names are stored names, and `__key__` is the key. */
export interface GqlStatement {
  readonly explain: { readonly analyze: boolean } | undefined;
  /** If there are any, they are the result. */
  readonly aggregations: readonly Aggregation[];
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
