/** Distances along great circles, in metres. */

export interface Place {
  readonly latitude: number;
  readonly longitude: number;
}

/** It does not cross the date line. */
export interface Box {
  readonly south: number;
  readonly north: number;
  readonly west: number;
  readonly east: number;
}

/** The Earth's mean radius. */
const RADIUS = 6_371_008.8;
const RADIANS = Math.PI / 180;

export function distanceBetween(a: Place, b: Place): number {
  const haversine = (degrees: number): number => Math.sin((degrees * RADIANS) / 2) ** 2;
  const across = cosine(a.latitude) * cosine(b.latitude) * haversine(turn(a.longitude, b.longitude));
  return 2 * RADIUS * Math.asin(Math.sqrt(Math.min(1, haversine(a.latitude - b.latitude) + across)));
}

/** No point in the box is this near, whatever the rounding. */
export function distanceShortOf(from: Place, { south, north, west, east }: Box): number {
  const isBeside = from.longitude < west || from.longitude > east;
  const edge = turn(from.longitude, west) < turn(from.longitude, east) ? west : east;
  const longitude = isBeside ? edge : from.longitude;
  // The nearest point is on that meridian: where a great circle from here meets it squarely, or else at a corner.
  const square =
    Math.atan2(
      Math.sin(from.latitude * RADIANS),
      cosine(from.latitude) * cosine(from.longitude - longitude),
    ) / RADIANS;
  const latitudes = square > south && square < north ? [square] : [south, north];
  const least = Math.min(...latitudes.map((latitude) => distanceBetween(from, { latitude, longitude })));
  return least * (1 - 1e-7) - 1e-3;
}

/** Exactly 0 at a pole, where every longitude is the same place. */
function cosine(degrees: number): number {
  return Math.abs(degrees) === 90 ? 0 : Math.cos(degrees * RADIANS);
}

/** The degrees between two meridians, the short way round. */
function turn(from: number, to: number): number {
  const degrees = Math.abs(from - to);
  return Math.min(degrees, 360 - degrees);
}
