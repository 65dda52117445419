import { types } from "node:util";
import { describe } from "../describe.js";

/** Whether a value has the shape of a vector. Models that make them give any of these. */
export function isVector(value: unknown): value is ArrayLike<unknown> {
  return types.isFloat32Array(value) || types.isFloat64Array(value) || Array.isArray(value);
}

/** What keeps some numbers from being a vector of this length, to follow its name in a message. */
export function vectorFault(numbers: ArrayLike<unknown>, dimensions: number): string | undefined {
  if (numbers.length !== dimensions) return `must have ${dimensions} numbers, got ${numbers.length}`;
  for (let i = 0; i < dimensions; i++) {
    const number = numbers[i];
    if (typeof number !== "number" || !Number.isFinite(Math.fround(number)))
      return `must have only finite 32-bit numbers, got ${describe(number)} at [${i}]`;
  }
  return undefined;
}
