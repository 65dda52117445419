/** Ranks by distance on the Earth. It always reads the nearest region next, so it reads little more than it yields. */
import type { ByteString } from "../../codec/byte-string.js";
import { decodeValue, valueEnd } from "../../codec/ordered-value.js";
import { hasExpired } from "../../codec/record.js";
import type { Row } from "../../engine/engine.js";
import { decodeNotes } from "../../indexes/row-notes.js";
import { pointsAt } from "../../indexes/search/spatial-rows.js";
import type { CheckedQuery } from "../../query/check/checked-query.js";
import type { Located, QueryContext } from "../../query/query-context.js";
import type { GeoPoint } from "../../value/geo-point.js";
import { byRank, fewAdmitted, type Ranked, type Ranking } from "../ranking.js";
import type { Atlas, Region } from "./regions.js";
import { distanceBetween, distanceShortOf } from "./sphere.js";

export interface PlaceTarget {
  readonly property: string;
  readonly point: GeoPoint;
  /** In metres. */
  readonly within: number;
}

/** An entity with several points is as near as the nearest. */
export function placeRanking(
  query: CheckedQuery,
  context: QueryContext,
  atlas: Atlas,
  target: PlaceTarget,
): Ranking {
  return {
    async *candidates() {
      const few = await fewAdmitted(query, context);
      if (few) yield await rankEach(few, context, target);
      else yield* outwards(atlas, context, target);
    },
  };
}

async function rankEach(
  paths: readonly ByteString[],
  context: QueryContext,
  target: PlaceTarget,
): Promise<Ranked[]> {
  const items = paths.map((path): Located => ({ path }));
  await context.load(items);
  const ranked = items.map(({ path, entity }) => ({
    path,
    rank: Math.min(
      ...pointsAt(entity!, target.property).map((point) => distanceBetween(target.point, point)),
    ),
  }));
  return ranked.filter(({ rank }) => rank < Infinity && rank <= target.within).sort(byRank);
}

async function* outwards(
  atlas: Atlas,
  context: QueryContext,
  { point, within }: PlaceTarget,
): AsyncGenerator<Ranked[]> {
  /** The nearest last. */
  const unread = [{ region: atlas.world, distance: 0 }];
  const yielded = new Set<ByteString>();
  let found: Ranked[] = [];
  let nearestFound = Infinity;
  while (unread.length > 0) {
    const { rows, parts } = await readOrDivide(unread.pop()!.region, atlas, context);
    for (const region of parts) {
      const distance = distanceShortOf(point, region.box);
      if (distance <= within) unread.push({ region, distance });
    }
    unread.sort((a, b) => b.distance - a.distance);

    for (const { key, value } of rows) {
      const pointAt =
        atlas.leadingColumns === 0 ? atlas.start.length : valueEnd(key, atlas.start.length, false);
      const pathAt = valueEnd(key, pointAt, false);
      const rank = distanceBetween(
        point,
        decodeValue(key.slice(pointAt, pathAt), context.partition) as GeoPoint,
      );
      if (rank > within || hasExpired(decodeNotes(value), context.now)) continue;
      found.push({ path: key.slice(pathAt), rank });
      nearestFound = Math.min(nearestFound, rank);
    }

    // Whatever is nearer than every unread region has its place for good.
    const horizon = unread.at(-1)?.distance ?? Infinity;
    if (nearestFound > horizon) continue;
    const settled = found.filter(({ rank }) => rank <= horizon).sort(byRank);
    found = found.filter(({ rank }) => rank > horizon);
    nearestFound = found.reduce((least, { rank }) => Math.min(least, rank), Infinity);
    yield settled.filter(({ path }) => !yielded.has(path) && yielded.add(path));
  }
}

async function readOrDivide(
  region: Region,
  { capacity }: Atlas,
  context: QueryContext,
): Promise<{ rows: Row[]; parts: Region[] }> {
  // How full a region is decides only the way to the answer, so it is not among a transaction's checks.
  const isFull = (await context.countUnchecked(region.range, capacity + 1)) > capacity;
  const parts = isFull ? region.parts() : [];
  const rows: Row[] = [];
  if (parts.length === 0) for await (const chunk of context.chunks(region.range)) rows.push(...chunk);
  return { rows, parts };
}
