import { DatastoreError } from "../errors.js";
import type { Sort } from "../indexes/kind-entry.js";
import type { Key } from "../key/key.js";

export const OPERATORS = ["=", "!=", "<", "<=", ">", ">=", "in", "not-in", "starts-with"] as const;

/**
 * How a filter compares. A range matches only values of its operand's type.
 */
export type Operator = (typeof OPERATORS)[number];

export interface Comparison {
  readonly property: string;
  readonly operator: Operator;
  readonly value: unknown;
}

/** One object at a path meets all the filters. Their properties are whole paths, which start with this one. */
export interface ItemSpec {
  readonly join: "some";
  readonly path: string;
  readonly filters: readonly FilterSpec[];
}

export type FilterSpec =
  Comparison | ItemSpec | { readonly join: "and" | "or"; readonly filters: readonly FilterSpec[] };

/** A query as plain data, in stored names, and not yet validated. */
export interface QuerySpec {
  /** Without one, the query covers every kind. */
  readonly kind: string | undefined;
  readonly namespace: string;
  readonly ancestor?: Key | undefined;
  readonly parent?: Key | undefined;
  readonly filters: readonly FilterSpec[];
  readonly sorts: readonly Sort[];
  readonly distinct: readonly string[];
  readonly offset: number;
  readonly limit: number | undefined;
}

export function invalidQuery(message: string): DatastoreError {
  return new DatastoreError("INVALID_QUERY", message);
}
