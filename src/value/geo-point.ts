import { describe } from "../describe.js";
import { DatastoreError } from "../errors.js";

/** A place on Earth, in degrees. Points order by latitude, then longitude. */
export class GeoPoint {
  /** From -90 to 90. */
  readonly latitude: number;
  /** From -180 to 180. */
  readonly longitude: number;

  constructor(latitude: number, longitude: number) {
    this.latitude = checkDegrees("latitude", latitude, 90);
    this.longitude = checkDegrees("longitude", longitude, 180);
    Object.freeze(this);
  }

  /** Tells whether both coordinates are exactly the same. */
  equals(other: GeoPoint): boolean {
    return this.latitude === other.latitude && this.longitude === other.longitude;
  }
}

function checkDegrees(name: string, degrees: unknown, bound: number): number {
  if (typeof degrees === "number" && Math.abs(degrees) <= bound) return degrees;
  const message = `A ${name} must be a number from -${bound} to ${bound}, got ${describe(degrees)}.`;
  throw new DatastoreError("INVALID_VALUE", message);
}
