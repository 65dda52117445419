/** The types by which `included` follows from its spec. */
import type { Key } from "../../key/key.js";
import type { Model } from "../../model/model.js";
import type { Entity } from "../../value/entity.js";

/** What a key leads to: its model, or for an untyped key whatever is stored there. */
export type Loaded<T> = unknown extends T ? Model | Entity : T;

/** The names that `include` takes with `true`. */
export type Followable<T> = T extends Entity
  ? string
  : | "parent"
    | {
        [Name in keyof T]-?: NonNullable<T[Name]> extends Key | readonly (Key | null)[] ? Name : never;
      }[Exclude<keyof T, "key">];

type Followed<Held> = [NonNullable<Held>] extends [readonly (Key<infer Target> | null)[]]
  ? Loaded<Target>[]
  : [NonNullable<Held>] extends [Key<infer Target>]
    ? Loaded<Target> | undefined
    : Model | Entity | (Model | Entity)[] | undefined;

/** A result of `include`: a `T` whose `included` holds what was found for each name in `Spec`. */
export type WithIncluded<T, Spec> = T & {
  /** What was found for each name. It is never stored. */
  included: {
    -readonly [Name in keyof Spec]: Spec[Name] extends (...args: never[]) => infer Found
      ? Awaited<Found>
      : Followed<Name extends keyof T ? T[Name] : Name extends "parent" ? Key : unknown>;
  };
};
