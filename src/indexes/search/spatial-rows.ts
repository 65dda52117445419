/**
 * A spatial index orders points along a curve that fills the map: its south half before its north, the west half of
 * each before the east, and so on in turn. So the points of any cell of that grid are one range of rows.
 */
import { encodeNumber } from "../../codec/ordered-number.js";
import { encodePath } from "../../codec/ordered-path.js";
import { encodeValue } from "../../codec/ordered-value.js";
import type { Row } from "../../engine/engine.js";
import { limitExceeded, LIMITS } from "../../limits.js";
import { GeoPoint } from "../../value/geo-point.js";
import { encodeNotes } from "../row-notes.js";
import { valuesAt, type Indexable, type Indexed } from "../values-at.js";
import { searchPrefix, type Numbered, type SpatialDefinition } from "./search-index.js";

/** How often the map is halved. The smallest cell is under a metre across. */
export const CELL_BITS = 52;

export function pointsAt(entity: Indexable, property: string): GeoPoint[] {
  return valuesAt(entity, property, true).filter((leaf) => leaf instanceof GeoPoint);
}

/** A row's key has the number of a point's smallest cell, the point, and the path. */
export function spatialRows(index: Numbered<SpatialDefinition>, entity: Indexed): Row[] {
  const { key, expiresAt } = entity;
  const points = pointsAt(entity, index.property);
  if (points.length > LIMITS.indexRowsPerEntity)
    throw limitExceeded(
      `${key.toString()} has too many places`,
      points.length,
      "points",
      LIMITS.indexRowsPerEntity,
    );
  const [prefix, path] = [searchPrefix(index, key.namespace), encodePath(key)];
  const value = encodeNotes({ repeatsUpTo: 0, bigint: false, expiresAt });
  const columns = new Set(points.map((point) => encodeNumber(cellOf(point)) + encodeValue(point)));
  return Array.from(columns, (each) => ({ key: prefix + each + path, value }));
}

function cellOf({ latitude, longitude }: GeoPoint): number {
  const steps = 2 ** (CELL_BITS / 2);
  const stepOf = (fraction: number): number => Math.min(Math.floor(fraction * steps), steps - 1);
  const [row, column] = [stepOf((latitude + 90) / 180), stepOf((longitude + 180) / 360)];
  let cell = 0;
  for (let bit = CELL_BITS / 2 - 1; bit >= 0; bit--)
    cell = cell * 4 + ((row >> bit) & 1) * 2 + ((column >> bit) & 1);
  return cell;
}
