/** The types that make a misspelt property, or a value of the wrong type, a compile error. */
import type { Key } from "../../key/key.js";
import type { FieldName, Model } from "../../model/model.js";
import type { Operator } from "../../query/query-spec.js";
import type { GeoPoint } from "../../value/geo-point.js";
import type { Scalar, Value } from "../../value/value.js";

type Item<V> = V extends readonly (infer Element)[]
  ? Item<Element>
  : V extends ReadonlyMap<infer K, infer Held>
    ? { key: K; value: Held }
    : V extends ReadonlySet<infer Element>
      ? Item<Element>
      : V;

type Names<T> = T extends Model
  ? FieldName<T>
  : { [K in keyof T]-?: T[K] extends (...args: never[]) => unknown ? never : K }[keyof T] & string;

type Paths<T, Depth extends unknown[]> = Depth["length"] extends 5
  ? never
  : unknown extends T
    ? string
    : T extends Scalar | Float32Array | undefined
      ? never
      : { [K in Names<T>]: K | `${K}.${Paths<Item<T[K & keyof T]>, [...Depth, 0]>}` }[Names<T>];

/** A model's field, or a dotted path into one. Any string, where there is no model. */
export type Path<T> = [T] extends [Model] ? Paths<T, []> & string : string;

type At<T, P> = unknown extends T
  ? Scalar
  : T extends unknown
    ? P extends keyof T
      ? unknown extends T[P]
        ? Scalar
        : Item<T[P]>
      : P extends `${infer Head extends keyof T & string}.${infer Rest}`
        ? At<NonNullable<Item<T[Head]>>, Rest>
        : never
    : never;

/** One value at a path: for an array, one element. It may be an instance of a class that has a converter. */
export type ValueAt<T, P> = P extends "key"
  ? Key
  : [T] extends [Model]
    ? Exclude<At<T, P>, undefined>
    : Scalar;

/** The same as a group has it, where an unset value is null. */
export type GroupValue<T, P> =
  ValueAt<T, P> | (P extends `${string}.${string}` ? null : undefined extends At<T, P> ? null : never);

type Comparable<V> = V extends number
  ? number extends V
    ? number | bigint
    : V
  : V extends bigint
    ? number | bigint
    : V;

type OperandFor<V, Op extends Operator, Unset = null> = Op extends "in" | "not-in"
  ? readonly (Comparable<V> | Unset)[]
  : Op extends "starts-with"
    ? V extends string
      ? string
      : Extract<V, Uint8Array>
    : Comparable<V> | (Op extends "=" | "!=" ? Unset : never);

/** What an operator compares a path with. */
export type Operand<T, P, Op extends Operator> = OperandFor<
  ValueAt<T, P>,
  Op,
  P extends "key" ? never : null
>;

type Comparing<P, V, Unset = null> =
  | readonly [P, "=" | "!=", OperandFor<V, "=", Unset>]
  | readonly [P, "<" | "<=" | ">" | ">=", OperandFor<V, "<">]
  | readonly [P, "in" | "not-in", OperandFor<V, "in", Unset>]
  | readonly [P, "starts-with", OperandFor<V, "starts-with">];

type Comparison<T> = {
  [P in Path<T> | "key"]: Comparing<P, ValueAt<T, P>, P extends "key" ? never : null>;
}[Path<T> | "key"];

/** A filter that one item of an embedded array must meet. {@link some} makes one. */
export interface ItemFilter<Items, Parts> {
  readonly join: "some";
  readonly path: Items;
  readonly filters: readonly Parts[];
}

/** A filter on one item, whose paths start within it. Those of a `some` within a `some` are not checked. */
type FilterIn<Item, P = Paths<Item, []>> =
  | (P extends string ? Comparing<P, Exclude<At<Item, P>, undefined>> | ItemFilter<P, unknown> : never)
  | { readonly join: "and" | "or"; readonly filters: readonly FilterIn<Item>[] };

/** A `some` over each path that holds objects. */
type OverItems<T> = [T] extends [Model]
  ? { [P in Path<T>]: ItemsAt<P, At<T, P>> }[Path<T>]
  : ItemFilter<string, FilterIn<unknown>>;

type ItemsAt<P, Held> = [Scalar] extends [Held]
  ? ItemFilter<P, FilterIn<unknown>>
  : [Held] extends [Scalar | undefined]
    ? never
    : ItemFilter<P, FilterIn<Exclude<Held, Scalar | undefined>>>;

/** Filters of which any or all must hold. {@link or} and {@link and} make one. */
export interface FilterGroup<Parts> {
  readonly join: "and" | "or";
  readonly filters: readonly Parts[];
}

/** What `where` takes: `[property, operator, value]`, or a group of filters. */
export type Filter<T> =
  Comparison<T> | { readonly join: "and" | "or"; readonly filters: readonly Filter<T>[] } | OverItems<T>;

type Picked<T, P extends string> = T extends readonly (infer Element)[]
  ? Picked<Element, P>[]
  : T extends Scalar | Float32Array | undefined
    ? T
    : {
        [K in keyof T as K extends (P extends `${infer Head}.${string}` ? Head : P) ? K : never]: K extends P
          ? T[K]
          : Picked<T[K], P extends `${K & string}.${infer Rest}` ? Rest : never>;
      };

/** A result of `select`: the key and the chosen properties, nested as in the entity. */
export type Selection<T, P extends string> = { key: Key<T> } & ([T] extends [Model]
  ? Picked<T, Exclude<P, "key">>
  : { [K in Exclude<P, "key"> as K extends `${infer Head}.${string}` ? Head : K]?: Value });

/** A bigint property sums to a bigint, or to 0 if nothing matched. */
export type Sum<T, P> = [NonNullable<ValueAt<T, P>>] extends [number] ? number : number | bigint;

/** Refuses a path that can hold no number. */
export type Numeric<T, P> = [Extract<ValueAt<T, P>, number | bigint>] extends [never] ? never : unknown;

/** What the values at a path can be near: a point or a vector. */
export type Near<T, P> = [T] extends [Model]
  ? | (GeoPoint extends ValueAt<T, P> ? GeoPoint : never)
    | ([Extract<ValueAt<T, P>, Float32Array | number>] extends [never]
        ? never
        : Float32Array | readonly number[])
  : GeoPoint | Float32Array | readonly number[];

/** Refuses names that are not all paths of a model. */
export type Known<T, Names> = [Names] extends [Path<T>] ? unknown : never;
