/** Reads rows as they would be after some writes: those of a transaction, or those that are still in the log. */
import { setImmediate } from "node:timers/promises";
import { justAfter, type ByteString, type Range } from "../codec/byte-string.js";
import type { Reader, Row, ScanOptions, Write } from "./engine.js";
import type { Entry, SortedMap } from "./memory/sorted-map.js";

/** Writes by row key. `null` is a delete. */
export type Layer = SortedMap<Uint8Array | null>;

/** Told of rows in a layer that a read had to step over. */
export type Meter = (rows: number) => void;

const LONGEST_ROUND = 1000;

export function withWrites(layer: Layer, writes: readonly Write[]): Layer {
  return layer.withAll(writes, null);
}

export function overlay(base: Reader, layer: Layer, meter?: Meter): Reader {
  if (layer.isEmpty) return base;
  return {
    async get(keys) {
      const own = keys.map((key) => layer.get(key));
      const stored = await base.get(keys.filter((_, i) => own[i] === undefined));
      let next = 0;
      return own.map((value) => (value === undefined ? stored[next++] : (value ?? undefined)));
    },
    async scan(range, options) {
      const scan = new MergedScan(layer, range, options, meter);
      while (scan.wantsMore(await base.scan(scan.range, scan.round)));
      return scan.rows;
    },
    count: base.count && ((range, enough) => countOver(base, layer, range, enough, meter)),
  };
}

/** A scan of a layer and of what is below it. Deletes hide rows, so it goes in rounds, each of which reaches further. */
export class MergedScan {
  readonly rows: Row[] = [];
  round: ScanOptions;

  constructor(
    private readonly layer: Layer,
    public range: Range,
    private readonly options: ScanOptions,
    private readonly meter: Meter | undefined,
  ) {
    this.round = options;
  }

  /** @param below What a scan of `range` with the options `round` gives without the layer. */
  wantsMore(below: readonly Row[]): boolean {
    const { rows, range, round } = this;
    const { limit, reverse = false } = this.options;
    const above = this.layer.scan(range, round);
    let last: ByteString | undefined;
    for (let a = 0, b = 0; rows.length < limit;) {
      // Each side is known only as far as its last row, unless it had fewer than were asked for.
      if (a === round.limit || b === round.limit) {
        this.range = reverse
          ? { start: range.start, end: last! }
          : { start: justAfter(last!), end: range.end };
        this.round = { limit: Math.max(limit, Math.min(round.limit * 2, LONGEST_ROUND)), reverse };
        return true;
      }
      const over = above[a];
      const under = below[b];
      const next = !over || !under ? (over ?? under) : isBefore(under, over, reverse) ? under : over;
      if (!next) break;
      last = next.key;
      if (next === over) a++;
      if (last === under?.key) b++;
      if (next.value) rows.push(next as Row);
      else this.meter?.(1);
    }
    return false;
  }
}

function isBefore(one: Entry<unknown>, other: Entry<unknown>, reverse: boolean): boolean {
  return reverse ? one.key > other.key : one.key < other.key;
}

async function countOver(
  base: Reader,
  layer: Layer,
  range: Range,
  enough: number = Infinity,
  meter: Meter | undefined,
): Promise<number> {
  let gained = 0;
  for (let { start } = range; ; await setImmediate()) {
    const writes = layer.scan({ start, end: range.end }, { limit: LONGEST_ROUND });
    if (writes.length === 0) break;
    const stored = await base.get(writes.map(({ key }) => key));
    writes.forEach(({ value }, i) => (gained += (value ? 1 : 0) - (stored[i] ? 1 : 0)));
    meter?.(writes.length);
    if (writes.length < LONGEST_ROUND) break;
    start = justAfter(writes.at(-1)!.key);
  }
  return gained + (await base.count!(range, Math.max(0, enough - gained)));
}
