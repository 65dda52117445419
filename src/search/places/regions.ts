/** The two ways in which an index of points divides the map into regions that are each one range of rows. */
import { afterPrefix, type ByteString, type Range } from "../../codec/byte-string.js";
import { encodeNumber } from "../../codec/ordered-number.js";
import { encodeValue } from "../../codec/ordered-value.js";
import { CELL_BITS } from "../../indexes/search/spatial-rows.js";
import { GeoPoint } from "../../value/geo-point.js";
import type { Box } from "./sphere.js";

export interface Region {
  readonly box: Box;
  readonly range: Range;
  /** None, if it is too small to divide. */
  parts(): Region[];
}

export interface Atlas {
  readonly world: Region;
  /** A region with more rows than this is divided instead of read. */
  readonly capacity: number;
  /** The columns that come before the point in a row, after `start`. */
  readonly leadingColumns: 0 | 1;
  readonly start: ByteString;
}

const WORLD: Box = { south: -90, north: 90, west: -180, east: 180 };

/** About a metre. */
const THINNEST_BAND = 1e-5;

/** A property's automatic index is in order of latitude, so its regions are bands around the Earth. */
export function bands(start: ByteString): Atlas {
  const edge = (latitude: number, longitude: number): ByteString =>
    start + encodeValue(new GeoPoint(latitude, longitude));
  const band = (box: Box): Region => ({
    box,
    range: {
      start: edge(box.south, -180),
      end: box.north === 90 ? afterPrefix(edge(90, 180)) : edge(box.north, -180),
    },
    parts: () => (box.north - box.south > THINNEST_BAND ? southAndNorth(box).map(band) : []),
  });
  return { world: band(WORLD), capacity: 64, leadingColumns: 0, start };
}

/** The regions of a spatial index shrink both ways. */
export function cells(start: ByteString): Atlas {
  const cell = (box: Box, first: number, size: number): Region => ({
    box,
    range: { start: start + encodeNumber(first), end: start + encodeNumber(first + size) },
    parts: () =>
      (size > 1 ? southAndNorth(box).flatMap(westAndEast) : []).map((quarter, i) =>
        cell(quarter, first + (i * size) / 4, size / 4),
      ),
  });
  return { world: cell(WORLD, 0, 2 ** CELL_BITS), capacity: 24, leadingColumns: 1, start };
}

function southAndNorth(box: Box): Box[] {
  const middle = (box.south + box.north) / 2;
  return [
    { ...box, north: middle },
    { ...box, south: middle },
  ];
}

function westAndEast(box: Box): Box[] {
  const middle = (box.west + box.east) / 2;
  return [
    { ...box, east: middle },
    { ...box, west: middle },
  ];
}
