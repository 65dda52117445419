import type { StoredEntity } from "../../codec/record.js";
import type { KindLayout } from "../../indexes/kind-layout.js";
import type { Leaf } from "../../indexes/values-at.js";
import { Annotated, type StoredProperties, type StoredValue } from "../../value/annotated.js";
import { isEmbedded } from "../../value/value.js";

export interface TypedLeaf {
  readonly leaf: Leaf;
  /** A whole number that was written as a double. */
  readonly double: boolean;
}

/**
 * The indexed values at a path. The indexes forget which whole numbers are doubles, so the path is read a second time
 * from a copy in which those are NaN.
 */
export function typedLeaves(layout: KindLayout, entity: StoredEntity, path: string): TypedLeaf[] {
  const marked = entity.annotated
    ? layout.valuesAt(
        { key: entity.key, properties: markDoubles(entity.properties) as StoredProperties },
        path,
      )
    : [];
  return layout.valuesAt(entity, path).map((leaf, i) => ({ leaf, double: Number.isNaN(marked[i]) }));
}

/** Datastore's indexes hold a time as an integer of microseconds, and projections and sums read it so. */
export function microsecondsOf(leaf: Leaf): bigint | undefined {
  const annotated = leaf instanceof Annotated;
  const value = annotated ? leaf.value : leaf;
  if (!(value instanceof Date)) return undefined;
  return BigInt(value.getTime()) * 1000n + BigInt((annotated && leaf.annotations.micros) || 0);
}

function markDoubles(value: StoredValue | undefined): StoredValue | undefined {
  if (value instanceof Annotated)
    return new Annotated(
      value.annotations.double ? NaN : (markDoubles(value.value) as Annotated["value"]),
      value.annotations,
    );
  if (Array.isArray(value)) return value.map(markDoubles) as StoredValue[];
  if (!isEmbedded(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([name, field]) => [name, markDoubles(field)]));
}
