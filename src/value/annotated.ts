import { isDeepStrictEqual } from "node:util";
import type { Key } from "../key/key.js";
import { isEmbedded, type Properties, type Scalar, type Value } from "./value.js";

/** What the Datastore protocol can say about a value, and a JavaScript value cannot. */
export interface Annotations {
  /** A whole number that is a double, not an integer. */
  readonly double?: boolean;
  /** Microseconds past a date's millisecond, from 1 to 999. */
  readonly micros?: number;
  readonly meaning?: number;
  /** Left out of the indexes, unless a model declares the property. */
  readonly excluded?: boolean;
  /** The key of an embedded entity. */
  readonly key?: Key;
}

/** Records keep annotations. Programs never see them: they are stripped before a value reaches a model. */
export class Annotated {
  constructor(
    readonly value: Exclude<StoredValue, Annotated>,
    readonly annotations: Annotations,
  ) {}
}

export type StoredValue = Scalar | Annotated | readonly StoredValue[] | StoredProperties;

export interface StoredProperties {
  [name: string]: StoredValue | undefined;
}

export function withoutAnnotations(properties: StoredProperties): Properties {
  return Object.fromEntries(Object.entries(properties).map(([name, value]) => [name, plainValue(value)]));
}

/** Puts back the annotations that a load stripped, on each property that still holds the value it was loaded with. */
export function carryAnnotations(before: StoredProperties, after: StoredProperties): StoredProperties {
  const carried = { ...after };
  for (const [name, value] of Object.entries(before)) {
    if (Object.hasOwn(after, name) && isDeepStrictEqual(plainValue(value), after[name]))
      carried[name] = value;
  }
  return carried;
}

function plainValue(value: StoredValue | undefined): Value | undefined {
  if (value instanceof Annotated) return plainValue(value.value);
  if (Array.isArray(value)) return value.map(plainValue) as Value[];
  return isEmbedded(value) ? withoutAnnotations(value) : (value as Scalar | undefined);
}
