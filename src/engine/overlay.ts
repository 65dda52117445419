import { justAfter, type ByteString, type Range } from "../../codec/byte-string.js";
import type { Reader, Row, ScanOptions } from "../../engine/engine.js";
import type { SortedMap } from "../../engine/memory/sorted-map.js";

/** Uncommitted writes by row key. `null` is a delete. */
export type PendingWrites = SortedMap<Uint8Array | null>;

/** Reads `base` as it would be after `pending`. */
export function overlay(base: Reader, pending: PendingWrites): Reader {
  return {
    async get(keys) {
      const own = keys.map((key) => pending.get(key));
      const stored = await base.get(keys.filter((_, i) => own[i] === undefined));
      let next = 0;
      return own.map((value) => (value === undefined ? stored[next++] : (value ?? undefined)));
    },
    scan: (range, options) => scanBoth(base, pending, range, options),
  };
}

async function scanBoth(
  base: Reader,
  pending: PendingWrites,
  range: Range,
  { limit, reverse = false }: ScanOptions,
): Promise<Row[]> {
  const rows: Row[] = [];
  // Pending deletes hide rows, so one round may not be enough. Later ones reach further.
  for (let count = limit; rows.length < limit; count = Math.max(limit, Math.min(count * 2, 1000))) {
    const options = { limit: count, reverse };
    const sides = [await base.scan(range, options), pending.scan(range, options)];
    // Both sides are known only as far as the nearer of their last rows.
    const ends = sides.flatMap((side) => side[count - 1]?.key ?? []).sort();
    const horizon = ends.at(reverse ? -1 : 0);
    const merged = new Map<ByteString, Uint8Array | null>(sides.flat().map(({ key, value }) => [key, value]));
    const keys = [...merged.keys()].sort();
    for (const key of reverse ? keys.reverse() : keys) {
      const value = merged.get(key);
      if (value) rows.push({ key, value });
      if (key === horizon) break;
    }
    if (horizon === undefined) break;
    range = reverse ? { start: range.start, end: horizon } : { start: justAfter(horizon), end: range.end };
  }
  return rows.slice(0, limit);
}
