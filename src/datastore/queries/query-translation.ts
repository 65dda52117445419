/** From a query in a model's terms to one in the store's: stored names, placed keys, and checked operands. */
import { describe, quote } from "../../describe.js";
import { KEY, type Sort } from "../../indexes/kind-entry.js";
import { inNamespace, Key } from "../../key/key.js";
import { LIMITS } from "../../limits.js";
import { storedOperand } from "../../model/operands.js";
import { checkFilterDepth } from "../../query/check/compile-filter.js";
import { MissingIndexError } from "../../query/plan/missing-index.js";
import { invalidQuery, type FilterSpec, type Operator, type QuerySpec } from "../../query/query-spec.js";
import { SUBKINDS } from "../../schema/definition.js";
import { fieldPath, resolvePath, type ResolvedPath } from "../../schema/paths.js";
import type { ModelSchema } from "../../schema/schema.js";
import { ANY } from "../../schema/value-type.js";
import type { Scope } from "../scope.js";
import type { QueryState } from "./query-builder.js";

export class QueryTranslation {
  /** Absent for a query by kind name, which speaks in stored names. */
  readonly schema: ModelSchema | undefined;
  readonly spec: QuerySpec;

  constructor(
    private readonly scope: Scope,
    private readonly state: QueryState,
  ) {
    const { source } = state;
    if (
      source !== undefined &&
      typeof source !== "function" &&
      (typeof source !== "string" || source === "" || !source.isWellFormed())
    ) {
      throw invalidQuery(`A query is over a model, a Query or the name of a kind, got ${describe(source)}.`);
    }
    this.schema = typeof source === "function" ? scope.registry.schemaOf(source) : undefined;
    const ancestor = state.ancestor && this.#key("ancestor()", state.ancestor[0]);
    const parent = state.parent && this.#key("parent()", state.parent[0]);
    const filters = state.filters.map((filter) => this.#filter(filter, 0));
    const subkind = this.schema?.subkinds.at(-1);
    if (subkind !== undefined) filters.push({ property: SUBKINDS, operator: "=", value: subkind });
    state.select?.forEach((path) => this.resolve(path));
    const distinct = state.distinct?.length === 0 ? state.select : state.distinct;
    if (state.distinct && !distinct)
      throw invalidQuery("distinct() needs properties, its own or those of select().");

    this.spec = {
      kind: this.schema?.kind ?? (source as string | undefined),
      namespace: (ancestor ?? parent)?.namespace ?? scope.partition.namespace,
      ancestor,
      parent,
      filters,
      sorts: state.sorts.map(([path, direction]) => this.#sort(path, direction)),
      distinct: distinct
        ? [...new Set(distinct.map((path) => this.indexed(path, "made distinct").stored))]
        : [],
      offset: (state.offset ?? 0) as number,
      limit: state.limit as number | undefined,
    };
  }

  resolve(path: unknown): ResolvedPath {
    if (typeof path !== "string" || path === "" || !path.isWellFormed())
      throw invalidQuery(`Expected the name of a property, got ${describe(path)}.`);
    if (path === "key" && !this.state.literal) return { stored: KEY, type: ANY, unindexed: undefined };
    return this.schema
      ? resolvePath(this.schema, path, invalidQuery, this.scope.registry.strict)
      : { stored: path, type: ANY, unindexed: undefined };
  }

  /** @param use What is being done with it, for the message. */
  indexed(path: unknown, use: string): ResolvedPath {
    const resolved = this.resolve(path);
    // Under the first release the option was not inherited, so the index may exist. The catalog knows.
    if (!resolved.unindexed || resolved.unindexed.inherits("index")) return resolved;
    throw invalidQuery(
      `${resolved.unindexed.label} is declared with index: false, so it cannot be ${use}. Remove that option to index it.`,
    );
  }

  /** Rewords a missing index so that it can be pasted onto the class. */
  reword(error: unknown): unknown {
    const { schema } = this;
    if (!schema || !(error instanceof MissingIndexError)) return error;
    const indexes = error.indexes.map((index) => ({
      ...index,
      columns: index.columns
        .filter(({ property }) => property !== SUBKINDS)
        .map(({ property, descending }) => ({ property: fieldPath(schema, property), descending })),
    }));
    return new MissingIndexError(error.problem, indexes, schema.class.name);
  }

  /** @param within The path of the item that the filter is about, with its dot. */
  #filter(filter: unknown, depth: number, within = ""): FilterSpec {
    const whole = (path: unknown): unknown => (typeof path === "string" ? within + path : path);
    if (Array.isArray(filter) && filter.length === 3)
      return this.#comparison(whole(filter[0]), filter[1] as Operator, filter[2]);
    const { join, path, filters } = (filter ?? {}) as { join?: unknown; path?: unknown; filters?: unknown };
    if ((join !== "and" && join !== "or" && join !== "some") || !Array.isArray(filters)) {
      throw invalidQuery(
        `A filter is a property, an operator and a value, or comes from or(), and() or some(). Got ${describe(filter)}.`,
      );
    }
    checkFilterDepth(depth);
    if (join !== "some")
      return { join, filters: filters.map((part) => this.#filter(part, depth + 1, within)) };
    const { stored, type } = this.indexed(whole(path), "filtered");
    if (filters.length === 0 || stored === KEY || (type.sort === "scalar" && type.name !== "object"))
      throw invalidQuery(`some() takes a property that holds objects, and at least one condition on them.`);
    return {
      join,
      path: stored,
      filters: filters.map((part) => this.#filter(part, depth + 1, `${whole(path) as string}.`)),
    };
  }

  #comparison(path: unknown, operator: Operator, value: unknown): FilterSpec {
    const { stored, type } = this.indexed(path, "filtered");
    const convert = (operand: unknown): unknown => {
      if (stored === KEY) return this.#key("A filter on the key", operand);
      const converted = storedOperand(`${this.schema?.class.name}.${String(path)}`, type, operand);
      if (!(converted instanceof Key)) return converted;
      const isReference = type.sort === "scalar" && type.reference !== undefined;
      return isReference
        ? inNamespace(converted, this.scope.partition)
        : (this.scope.heldKey?.(converted) ?? converted);
    };
    const isList = operator === "in" || operator === "not-in";
    if (isList && !(Array.isArray(value) && value.length <= LIMITS.valuesPerIn))
      return { property: stored, operator, value };
    const operands = isList ? (value as unknown[]).map(convert) : [convert(value)];
    const aliases =
      stored === KEY
        ? []
        : operands.flatMap((operand) => (operand instanceof Key ? this.scope.otherSpellings(operand) : []));
    const excludes = operator === "!=" || operator === "not-in";
    if (aliases.length === 0 || !(isList || excludes || operator === "="))
      return { property: stored, operator, value: isList ? operands : operands[0] };
    if (excludes) return { property: stored, operator: "not-in", value: [...operands, ...aliases] };
    return {
      join: "or",
      filters: [operands, aliases].map((list) => ({ property: stored, operator: "in", value: list })),
    };
  }

  #sort(path: unknown, direction: unknown): Sort {
    if (direction !== "asc" && direction !== "desc")
      throw invalidQuery(`A direction is "asc" or "desc", got ${describe(direction)}.`);
    if (this.schema && typeof path === "string" && this.schema.byField.has(path.slice(1)) && path[0] === "-")
      throw invalidQuery(`To sort downwards, write orderBy(${quote(path.slice(1))}, "desc").`);
    return { property: this.indexed(path, "sorted").stored, descending: direction === "desc" };
  }

  #key(what: string, key: unknown): Key {
    if (!(key instanceof Key)) throw invalidQuery(`${what} takes a Key, got ${describe(key)}.`);
    return this.scope.place(key, what);
  }
}
