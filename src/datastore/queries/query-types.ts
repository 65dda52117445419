/** The types that make a misspelt property, or a value of the wrong type, a compile error. */
import type { Key } from "../../key/key.js";
import type { FieldName, Model } from "../../model/model.js";
import type { Operator } from "../../query/query-spec.js";
import type { Scalar, Value } from "../../value/value.js";

type Item<V> = V extends readonly (infer Element)[] ? Item<Element> : V;
type Names<T> = T extends Model
  ? FieldName<T>
  : { [K in keyof T]-?: T[K] extends (...args: never[]) => unknown ? never : K }[keyof T] & string;

type Paths<T, Depth extends unknown[]> = Depth["length"] extends 5
  ? never
  : unknown extends T
    ? string
    : T extends Scalar | undefined
      ? never
      : { [K in Names<T>]: K | `${K}.${Paths<Item<T[K & keyof T]>, [...Depth, 0]>}` }[Names<T>];

/** A model's field, or a dotted path into one. Any string, where there is no model. */
export type Path<T> = [T] extends [Model] ? Paths<T, []> & string : string;

type At<T, P> = unknown extends T
  ? Scalar
  : P extends keyof T
    ? unknown extends T[P]
      ? Scalar
      : Item<T[P]>
    : P extends `${infer Head extends keyof T & string}.${infer Rest}`
      ? At<NonNullable<Item<T[Head]>>, Rest>
      : never;

/** One value at a path: for an array, one element. */
export type ValueAt<T, P> = P extends "key" ? Key : [T] extends [Model] ? Extract<At<T, P>, Scalar> : Scalar;

type Comparable<V> = V extends number
  ? number extends V
    ? number | bigint
    : V
  : V extends bigint
    ? number | bigint
    : V;

/** What an operator compares a path with. */
export type Operand<T, P, Op extends Operator> = Op extends "in" | "not-in"
  ? readonly Operand<T, P, "=">[]
  : Op extends "starts-with"
    ? ValueAt<T, P> extends infer V
      ? V extends string
        ? string
        : Extract<V, Uint8Array>
      : never
    : Comparable<ValueAt<T, P>> | (P extends "key" ? never : Op extends "=" | "!=" ? null : never);

type Comparison<T> = {
  [P in Path<T> | "key"]:
    | readonly [P, "=" | "!=", Operand<T, P, "=">]
    | readonly [P, "<" | "<=" | ">" | ">=", Operand<T, P, "<">]
    | readonly [P, "in" | "not-in", Operand<T, P, "in">]
    | readonly [P, "starts-with", Operand<T, P, "starts-with">];
}[Path<T> | "key"];

/** What `or` and `and` return. */
export interface FilterGroup<Parts> {
  readonly join: "and" | "or";
  readonly filters: readonly Parts[];
}

/** `[property, operator, value]`, or a group of filters. */
export type Filter<T> =
  Comparison<T> | { readonly join: "and" | "or"; readonly filters: readonly Filter<T>[] };

type Picked<T, P extends string> = T extends readonly (infer Element)[]
  ? Picked<Element, P>[]
  : T extends Scalar | undefined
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
