/** The distance between two vectors of one length. Less is nearer, by every measure. */
export const MEASURES = ["cosine", "euclidean", "dot"] as const;

/**
 * How the distance between two vectors is worked out.
 * @inline
 */
export type Measure = (typeof MEASURES)[number];

type Vector = Float32Array | Float64Array;

/** @param norms The product of the two vectors' norms, if it is known. */
export function distanceBetween(a: Vector, b: Vector, measure: Measure, norms?: number): number {
  if (measure === "euclidean") return Math.sqrt(squaredDistance(a, b));
  const product = dotProduct(a, b);
  if (measure === "dot") return 0 - product;
  norms ??= Math.sqrt(dotProduct(a, a)) * Math.sqrt(dotProduct(b, b));
  // A vector of zeros has no direction, so it is like no other.
  return norms === 0 ? 1 : Math.min(Math.max(1 - product / norms, 0), 2);
}

/** Four sums, because each addition to one sum must wait for the one before. */
function dotProduct(a: Vector, b: Vector): number {
  let first = 0;
  let second = 0;
  let third = 0;
  let fourth = 0;
  const { length } = a;
  let i = 0;
  for (; i < length - 3; i += 4) {
    first += a[i]! * b[i]!;
    second += a[i + 1]! * b[i + 1]!;
    third += a[i + 2]! * b[i + 2]!;
    fourth += a[i + 3]! * b[i + 3]!;
  }
  for (; i < length; i++) first += a[i]! * b[i]!;
  return first + second + third + fourth;
}

function squaredDistance(a: Vector, b: Vector): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) {
    const difference = a[i]! - b[i]!;
    sum += difference * difference;
  }
  return sum;
}
