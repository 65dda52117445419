import { GeoPoint } from "ancestore";
import fc from "fast-check";
import type { Scalar } from "../../src/value/value.js";
import { anyInt64, anyKey, anyText } from "../key/arbitraries.js";

export const anyNumber = fc.oneof(
  fc.double(),
  fc.integer({ min: -3, max: 3 }),
  anyInt64,
  anyInt64.map(Number),
);

const degrees = (bound: number) =>
  fc.oneof(fc.constantFrom(0, -0, 1), fc.double({ min: -bound, max: bound, noNaN: true }));
const bytes = fc.oneof(fc.uint8Array(), fc.array(fc.constantFrom(0, 1, 2, 254, 255), { maxLength: 3 }));

/** One arbitrary for each type, in the order of the types. */
export const SCALARS: fc.Arbitrary<Scalar>[] = [
  fc.constant(null),
  fc.boolean(),
  anyNumber,
  fc.date({ noInvalidDate: true }),
  anyText(0),
  fc.oneof(
    bytes.map((each) => Uint8Array.from(each)),
    bytes.map((each) => Buffer.from(each)),
  ),
  anyKey,
  fc.tuple(degrees(90), degrees(180)).map(([latitude, longitude]) => new GeoPoint(latitude, longitude)),
];

export const anyScalar = fc.oneof(...SCALARS);
