import { afterPrefix, invert, LAST, type ByteString, type Range } from "../codec/byte-string.js";

export interface Span extends Range {
  /** It holds one value, whose encoding is `start`. */
  readonly point?: boolean;
}

/** A set of encoded values, paths or positions: spans in ascending order, none empty and none overlapping. */
export type ValueSet = readonly Span[];

export const EVERYTHING: Range = { start: "", end: LAST };

export function contains(set: ValueSet, value: ByteString): boolean {
  let low = 0;
  for (let high = set.length; low < high;) {
    const middle = (low + high) >> 1;
    if (set[middle]!.end <= value) low = middle + 1;
    else high = middle;
  }
  return low < set.length && set[low]!.start <= value;
}

export function intersect(a: ValueSet, b: ValueSet): ValueSet {
  const both: Span[] = [];
  for (let i = 0, j = 0; i < a.length && j < b.length;) {
    const [left, right] = [a[i]!, b[j]!];
    const start = left.start > right.start ? left.start : right.start;
    const end = left.end < right.end ? left.end : right.end;
    if (start < end) both.push({ start, end, point: left.point || right.point });
    if (left.end < right.end) i++;
    else j++;
  }
  return both;
}

/** @param spans In any order, and they may overlap. */
export function unite(spans: readonly Span[]): ValueSet {
  const united: Span[] = [];
  for (const span of spans.toSorted((a, b) => (a.start < b.start ? -1 : a.start > b.start ? 1 : 0))) {
    const last = united.at(-1);
    if (last && span.start < last.end) {
      if (span.end > last.end) united[united.length - 1] = { start: last.start, end: span.end };
    } else if (span.start < span.end) {
      united.push(span);
    }
  }
  return united;
}

export function complement(set: ValueSet, within: Range): ValueSet {
  const starts = [within.start, ...set.map(({ end }) => end)];
  return starts
    .map((start, i) => ({ start, end: set[i]?.start ?? within.end }))
    .filter(({ start, end }) => start < end);
}

/** The same values as an inverted column holds them. */
export function mirror(set: ValueSet): ValueSet {
  return set.toReversed().map(({ start, end, point }) => ({
    start: point ? invert(start) : afterPrefix(invert(end)),
    end: afterPrefix(invert(start)),
    point,
  }));
}

export function isPoints(set: ValueSet): boolean {
  return set.every(({ point }) => point);
}
