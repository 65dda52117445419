/** A vector index has a row for each entity with a vector: its norm, the entity's expiry, and its numbers. */
import { encodePath } from "../../codec/ordered-path.js";
import { describe } from "../../describe.js";
import type { Row } from "../../engine/engine.js";
import { invalidValue } from "../../value/copy-value.js";
import { vectorFault } from "../../value/vector.js";
import { valuesAt, type Indexed } from "../values-at.js";
import { searchPrefix, type Numbered, type VectorDefinition } from "./search-index.js";

/** Where each part of a row's value starts. All are little-endian, so that a scan can use the numbers in place. */
export const VECTOR_ROW = { norm: 0, expiresAt: 8, numbers: 16 } as const;

/** Throws `INVALID_VALUE` if the property holds anything but a vector of the index's length. */
export function vectorRows(index: Numbered<VectorDefinition>, entity: Indexed): Row[] {
  const { property, dimensions } = index;
  const { key, expiresAt } = entity;
  const numbers = valuesAt(entity, property, true);
  if (numbers.length === 1 && numbers[0] === null) return [];
  const isScalar = numbers.length === 1 && typeof numbers[0] !== "number";
  const message = isScalar
    ? `must be a vector, got ${describe(numbers[0])}`
    : vectorFault(numbers, dimensions);
  if (message) throw invalidValue(`${key.kind} ${key.toString()}`, [{ path: property, message }]);

  const vector = Float32Array.from(numbers as number[]);
  const value = Buffer.allocUnsafe(VECTOR_ROW.numbers + vector.byteLength);
  value.writeDoubleLE(normOf(vector), VECTOR_ROW.norm);
  value.writeDoubleLE(expiresAt ?? Infinity, VECTOR_ROW.expiresAt);
  value.set(new Uint8Array(vector.buffer), VECTOR_ROW.numbers);
  return [{ key: searchPrefix(index, key.namespace) + encodePath(key), value }];
}

export function normOf(vector: Float32Array): number {
  let squares = 0;
  for (let i = 0; i < vector.length; i++) squares += vector[i]! * vector[i]!;
  return Math.sqrt(squares);
}
