import type { Key } from "../../key/key.js";
import { isPlainObject } from "../../key/plain-object.js";
import { LIMITS } from "../../limits.js";
import type { Operator } from "../../query/query-spec.js";
import type { Class } from "../../schema/definition.js";
import type { Filter, FilterGroup, ItemFilter, Operand, Path } from "./query-types.js";

/** A query as it was built. Nothing in it is checked until it runs. */
export interface QueryState {
  readonly source: Class | string | undefined;
  /** From GQL, where the key is `__key__` and `key` is a property like any other. */
  readonly literal: boolean;
  /** Boxed, so that a key which is `undefined` by mistake is refused, and does not widen the query. */
  readonly ancestor: readonly [key: unknown] | undefined;
  readonly parent: readonly [key: unknown] | undefined;
  readonly filters: readonly unknown[];
  readonly sorts: readonly (readonly [path: unknown, direction: unknown])[];
  readonly select: readonly unknown[] | undefined;
  readonly distinct: readonly unknown[] | undefined;
  /** The spec of each call of `include`. */
  readonly include?: readonly unknown[];
  readonly offset: unknown;
  readonly limit: unknown;
}

/** A query for all of a source. With none, it is for every kind. */
export function everythingIn(source: QueryState["source"]): QueryState {
  return {
    source,
    literal: false,
    ancestor: undefined,
    parent: undefined,
    filters: [],
    sorts: [],
    select: undefined,
    distinct: undefined,
    offset: undefined,
    limit: undefined,
  };
}

export let stateOf: <T>(query: QueryBuilder<T>) => QueryState;

/** The methods that build a query. Each returns a new query and leaves this one as it is. */
export abstract class QueryBuilder<T> {
  readonly #state: QueryState;

  protected constructor();
  /** @internal */
  protected constructor(state: QueryState);
  protected constructor(state?: QueryState) {
    this.#state = state!;
  }

  static {
    stateOf = (query) => query.#state;
  }

  /**
   * Keeps the entities whose property compares so with a value. Several calls must all hold. A path may be dotted, and
   * an array matches when any of its elements does.
   *
   * @example
   * db.query(Post).where("status", "in", ["live", "pinned"]).where("score", ">=", 50);
   */
  where<P extends Path<T> | "key", Op extends Operator>(
    property: P,
    operator: Op,
    value: Operand<T, P, Op>,
  ): this;
  /**
   * Keeps the entities that match a filter, such as one from {@link or}, {@link and} or {@link some}. Several calls
   * must all hold.
   *
   * @example
   * db.query(Post).where(or(["status", "=", "pinned"], ["score", ">=", 50]));
   */
  where(filter: Filter<T>): this;
  where(...parts: unknown[]): this {
    return this.with("filters", [...this.#state.filters, detach(parts.length === 1 ? parts[0] : parts)]);
  }

  /** Keeps this entity and its descendants. */
  ancestor(key: Key): this {
    return this.with("ancestor", [key]);
  }

  /** Keeps this entity's direct children. */
  parent(key: Key): this {
    return this.with("parent", [key]);
  }

  /** Adds a sort after those so far. Ties break by key, in the direction of the last sort. */
  orderBy(property: Path<T> | "key", direction: "asc" | "desc" = "asc"): this {
    return this.with("sorts", [...this.#state.sorts, [property, direction]]);
  }

  /** Keeps at most this many results. Under `page`, it bounds all the pages together. */
  limit(count: number): this {
    return this.with("limit", count);
  }

  /** Skips this many results. It steps over them one by one, so page with a cursor instead. */
  offset(count: number): this {
    return this.with("offset", count);
  }

  /** Keeps the first result for each combination of these properties. With none, those of `select`. */
  distinct(...properties: Path<T>[]): this {
    return this.with("distinct", properties);
  }

  /** @internal */
  protected with<Part extends keyof QueryState>(part: Part, value: QueryState[Part]): this {
    const state = { ...this.#state };
    state[part] = value;
    return this.derive(state) as this;
  }

  /** @internal */
  protected including(spec: unknown): this {
    return this.with("include", [...(this.#state.include ?? []), isPlainObject(spec) ? { ...spec } : spec]);
  }

  /** @internal */
  protected abstract derive(state: QueryState): QueryBuilder<T>;
}

declare const resultType: unique symbol;

/** A query that says what its results are. */
export abstract class TypedQuery<T, Result> extends QueryBuilder<T> {
  /** @hidden */
  declare readonly [resultType]?: Result;
}

type AnyFilter =
  | readonly [property: string, operator: Operator, value: unknown]
  | FilterGroup<unknown>
  | ItemFilter<string, unknown>;

/** Matches when any of the filters does: `or(["a", "=", 1], and(["b", ">", 2], ["c", "=", 3]))`. */
export function or<const Parts extends readonly AnyFilter[]>(...filters: Parts): FilterGroup<Parts[number]> {
  return { join: "or", filters: filters.map(detach) as Parts[number][] };
}

/** Matches when all of the filters do. */
export function and<const Parts extends readonly AnyFilter[]>(...filters: Parts): FilterGroup<Parts[number]> {
  return { join: "and", filters: filters.map(detach) as Parts[number][] };
}

/**
 * Matches when one item of an embedded array meets all the filters:
 * `some("grants", ["user", "=", ada], ["role", "=", "owner"])`.
 */
export function some<const Items extends string, const Parts extends readonly [AnyFilter, ...AnyFilter[]]>(
  path: Items,
  ...filters: Parts
): ItemFilter<Items, Parts[number]> {
  return { join: "some", path, filters: filters.map(detach) as Parts[number][] };
}

/** Copies what the caller could change afterwards: the comparison, a list in it, and dates. */
function detach(filter: unknown): unknown {
  const copy = (value: unknown): unknown => (value instanceof Date ? new Date(value) : value);
  return Array.isArray(filter)
    ? filter.map((part) =>
        Array.isArray(part) && part.length <= LIMITS.valuesPerIn ? part.map(copy) : copy(part),
      )
    : filter;
}
