import { Key } from "../key/key.js";
import { GeoPoint } from "./geo-point.js";

export { isPlainObject } from "../key/plain-object.js";

/**
 * A value with a place in the order that filters and sorts use.
 * @inline
 */
export type Scalar = null | boolean | number | bigint | string | Date | Uint8Array | Key | GeoPoint;

/** Anything that a property can hold. */
export type Value = Scalar | readonly Value[] | Properties;

/** Values by name: the properties of an {@link Entity}, or of an object embedded in one. */
export interface Properties {
  [name: string]: Value | undefined;
}

/** Whether a value that is known to be valid is an embedded object. */
export function isEmbedded(value: unknown): value is Properties {
  return (
    typeof value === "object" &&
    value !== null &&
    !Array.isArray(value) &&
    !(
      value instanceof Date ||
      value instanceof Key ||
      value instanceof Uint8Array ||
      value instanceof GeoPoint
    )
  );
}
