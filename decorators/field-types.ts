/** The types by which the compiler checks a decorator against the class that it is on. */
import type { Key } from "../src/key/key.js";
import type { Class } from "../src/schema/definition.js";

/** The values that a declared type stands for. */
export type ValueOf<Type> = Type extends "any"
  ? unknown
  : Type extends readonly [infer Item]
    ? readonly (ValueOf<Item> | null)[]
    : Type extends StringConstructor
      ? string
      : Type extends NumberConstructor
        ? number
        : Type extends BigIntConstructor
          ? bigint
          : Type extends BooleanConstructor
            ? boolean
            : Type extends ObjectConstructor
              ? object & { readonly [Symbol.iterator]?: never; readonly [Symbol.toPrimitive]?: never }
              : Type extends ArrayConstructor
                ? readonly unknown[]
                : Type extends abstract new (...args: never[]) => infer Instance
                  ? Instance extends Uint8Array
                    ? Uint8Array
                    : Instance & object
                  : Type extends () => infer Inner
                    ? ValueOf<Inner>
                    : Type extends { readonly prototype: Key }
                      ? Key
                      : unknown;

/** Asks nothing of a field that holds only such values, and of any other a property that names the fault. */
type Holding<Field, Value> = unknown extends Field
  ? unknown
  : [NonNullable<Field>] extends [Value]
    ? unknown
    : { "the type of the field differs from the declared type": Value };

/** Decorates only a field of this type. A private field cannot be seen under `experimentalDecorators`, and passes. */
export interface TypedFieldDecorator<Value> {
  <Owner extends object, Name extends string>(
    prototype: Owner & (Name extends keyof Owner ? Holding<Owner[Name], Value> : unknown),
    field: Name,
    descriptor?: PropertyDescriptor,
  ): void;
  <Field>(
    value: unknown,
    context: {
      readonly kind: "field" | "getter" | "accessor";
      readonly access: { get(owner: never): Field };
    } & Holding<Field, Value>,
  ): void;
}

/** A private or protected member is not in `keyof`, but it does keep a class from matching a public one. */
type LacksMember<T, Name extends string> = Name extends keyof T
  ? false
  : T extends { readonly toString: unknown } & { readonly [Member in Name]?: unknown }
    ? true
    : false;

type Item<T> = T extends readonly (infer Element)[] ? Item<Element> : NonNullable<T>;

type Lacks<T, Path extends string> = unknown extends T
  ? false
  : [keyof T] extends [never]
    ? false
    : Path extends `${infer Head}.${infer Rest}`
      ? Head extends keyof T
        ? Lacks<Item<T[Head]>, Rest>
        : LacksMember<T, Head>
      : LacksMember<T, Path>;

/** Those of the paths that lead nowhere in a class. */
type Unknown<T, Path extends string> = string extends Path
  ? never
  : Path extends `-${infer Descending}`
    ? Unknown<T, Descending>
    : false extends Lacks<T, Path>
      ? never
      : Path;

/** Decorates only a class that has these fields. An abstract one passes, since its subclasses may supply them. */
export interface IndexDecorator<Path extends string> {
  <Owner extends Class>(
    target: Owner &
      (Owner extends new (...args: never[]) => infer Instance
        ? [Unknown<Instance, Path>] extends [never]
          ? unknown
          : { "the class has no such field": Unknown<Instance, Path> }
        : unknown),
    context?: ClassDecoratorContext,
  ): void;
}
