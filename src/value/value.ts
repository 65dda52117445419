import { Key } from "../key/key.js";
import { GeoPoint } from "./geo-point.js";

/** A value with a place in the order that filters and sorts use. */
export type Scalar = null | boolean | number | bigint | string | Date | Uint8Array | Key | GeoPoint;

/** Anything that a property can hold. */
export type Value = Scalar | readonly Value[] | Properties;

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

/** True for an object literal, including one made in another realm, as under Jest. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== "object" || value === null) return false;
  const prototype = Object.getPrototypeOf(value) as object | null;
  return prototype === null || prototype === Object.prototype || Object.getPrototypeOf(prototype) === null;
}
