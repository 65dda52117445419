/** Aggregates in a model's terms: several at once, and by group. */
import { describe, quote } from "../../describe.js";
import { ID } from "../../indexes/kind-entry.js";
import { isPlainObject } from "../../key/plain-object.js";
import { converted } from "../../model/from-stored.js";
import { aggregateGroups } from "../../query/aggregate/groups.js";
import type { Measure } from "../../query/aggregate/tallies.js";
import { invalidQuery } from "../../query/query-spec.js";
import type { Field, Fields } from "../../schema/field.js";
import { fieldsAlong, type ResolvedPath } from "../../schema/paths.js";
import type { ModelSchema } from "../../schema/schema.js";
import { ANY, type ValueType } from "../../schema/value-type.js";
import type { OpenQuery } from "../../store/entity-store.js";
import type { Scalar } from "../../value/value.js";
import type { QueryTranslation } from "./query-translation.js";
import type { GroupValue, Numeric, Path, Sum, ValueAt } from "./query-types.js";

type NumericPath<T, P = Path<T>> = P extends unknown ? (unknown extends Numeric<T, P> ? P : never) : never;

/** Names, each for `"count"` or an operation and a property: `{ n: "count", total: ["sum", "amount"] }`. */
export interface AggregateSpec<T> {
  readonly [name: string]:
    "count" | readonly ["sum" | "avg", NumericPath<T>] | readonly ["min" | "max", Path<T>];
}

export type Extreme<T, P> = NonNullable<ValueAt<T, P>> | undefined;

export type Aggregates<T, Spec> = {
  -readonly [Name in keyof Spec]: Spec[Name] extends readonly [infer Operation, infer P]
    ? Operation extends "sum"
      ? Sum<T, P>
      : Operation extends "avg"
        ? number | undefined
        : Extreme<T, P>
    : number;
};

/** One group, and what was worked out for it. */
export interface Group<T, By extends string, Value> {
  /** The value of each grouped property, with null where it is unset. */
  readonly group: { [P in By]: GroupValue<T, P> };
  /** The aggregate, or after `aggregate` an object of them. */
  readonly value: Value;
}

type AnyGroup = { group: Fields; value: Fields };

/**
 * A query's results in groups, in the order of the groups. An entity is in one for each distinct element of an array.
 */
export class GroupedQuery<T, By extends string> {
  readonly #run: (spec: unknown) => Promise<AnyGroup[]>;

  /** @internal */
  constructor(run: (spec: unknown) => Promise<AnyGroup[]>) {
    this.#run = run;
  }

  /** Counts the entities in each group. */
  count(): Promise<Group<T, By, number>[]> {
    return this.#one("count");
  }

  /** Adds up the numbers at a property for each group, skipping other values. */
  sum<P extends Path<T>>(property: P & Numeric<T, P>): Promise<Group<T, By, Sum<T, P>>[]> {
    return this.#one(["sum", property]);
  }

  /** Returns the mean of the numbers at a property for each group, or `undefined` for one that has none. */
  avg<P extends Path<T>>(property: P & Numeric<T, P>): Promise<Group<T, By, number | undefined>[]> {
    return this.#one(["avg", property]);
  }

  /** Returns the least value other than null for each group, or `undefined` for one that has none. */
  min<P extends Path<T>>(property: P): Promise<Group<T, By, Extreme<T, P>>[]> {
    return this.#one(["min", property]);
  }

  /** Returns the greatest value for each group, or `undefined` for one that has none but null. */
  max<P extends Path<T>>(property: P): Promise<Group<T, By, Extreme<T, P>>[]> {
    return this.#one(["max", property]);
  }

  /** Works out several aggregates for each group, in one pass: `{ n: "count", total: ["sum", "amount"] }`. */
  aggregate<const Spec extends AggregateSpec<T>>(spec: Spec): Promise<Group<T, By, Aggregates<T, Spec>>[]> {
    return this.#run(spec) as Promise<never>;
  }

  async #one(measure: unknown): Promise<never> {
    return (await this.#run({ only: measure })).map(({ group, value }) => ({
      group,
      value: value.only,
    })) as never;
  }
}

/** @param by With none, there is one group. */
export async function aggregate(
  { query, context }: OpenQuery,
  translation: QueryTranslation,
  by: readonly unknown[],
  spec: unknown,
): Promise<AnyGroup[]> {
  const entries = isPlainObject(spec) ? Object.entries(spec) : [];
  if (entries.length === 0)
    throw invalidQuery(`aggregate takes an object such as { n: "count" }, got ${describe(spec)}.`);
  const columns = by.map((path) => comparable(translation, path, "grouped"));
  const measures = entries.map(([name, given]) => measureOf(translation, name, given));
  const groups = await aggregateGroups(query, context, {
    by: columns.map(({ stored }) => stored),
    measures,
    isScalar: (stored) => isScalar(translation.schema, stored),
  });
  return groups.map(({ group, values }) => ({
    group: Object.fromEntries(columns.map(({ type }, i) => [String(by[i]), loadedValue(type, group[i])])),
    value: Object.fromEntries(entries.map(([name], i) => [name, loadedValue(measures[i]!.type, values[i])])),
  }));
}

/** A value that an index holds, as the model has it. */
export function loadedValue(type: ValueType, value: Scalar | undefined): unknown {
  return type.sort === "converted" && !type.isCollection ? converted(type, value) : value;
}

/** `type` is that of the result, if that is one of the property's values. */
function measureOf(
  translation: QueryTranslation,
  name: string,
  given: unknown,
): Measure & { readonly type: ValueType } {
  if (given === "count") return { operation: "count", type: ANY };
  const [operation, path] = Array.isArray(given) && given.length === 2 ? (given as unknown[]) : [];
  if (operation !== "sum" && operation !== "avg" && operation !== "min" && operation !== "max")
    throw invalidQuery(
      `The aggregate ${quote(name)} must be "count", or "sum", "avg", "min" or "max" with a property.`,
    );
  const { stored, type } = comparable(translation, path, "aggregated");
  return { operation, property: stored, type: operation === "min" || operation === "max" ? type : ANY };
}

function comparable(translation: QueryTranslation, path: unknown, use: string): ResolvedPath {
  const resolved = translation.indexed(path, use);
  if (resolved.type.sort !== "embedded") return resolved;
  throw invalidQuery(
    `${quote(String(path))} is an embedded object, so it cannot be ${use}. Use a dotted path into it.`,
  );
}

function isScalar(schema: ModelSchema | undefined, stored: string): boolean {
  const isOne = ({ impliedType: type }: Field): boolean => type.sort === "scalar" || type.sort === "embedded";
  if (stored === ID) return true;
  return (
    !!schema &&
    fieldsAlong(schema, stored.split(".")).every((fields) => fields.length > 0 && fields.every(isOne))
  );
}
