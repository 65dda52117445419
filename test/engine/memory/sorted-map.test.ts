import fc from "fast-check";
import { expect, test } from "vitest";
import { SortedMap } from "../../../src/engine/memory/sorted-map.js";

const ALL = { start: "", end: "\xff" };
const name = (n: number) => String(n).padStart(5, "0");
const rowsOf = (model: Map<string, number>) =>
  [...model.keys()].sort().map((key) => ({ key, value: model.get(key) }));

test("every version of a map agrees with a plain Map, as it grows three levels deep and empties again", () => {
  const position = fc.nat(3000);
  const run = fc.record({
    from: position,
    count: fc.nat(1500),
    step: fc.constantFrom(1, 7, 2999),
    put: fc.boolean(),
  });
  const probe = fc.record({ from: position, to: position, limit: fc.nat(200), reverse: fc.boolean() });
  const property = fc.property(fc.array(run), fc.array(probe, { minLength: 5 }), (runs, probes) => {
    let map = SortedMap.empty<number>();
    const model = new Map<string, number>();
    const versions = [{ map, model: new Map(model) }];
    const fill = { from: 0, count: 3000, step: 7, put: true };
    for (const { from, count, step, put } of [fill, ...runs, { ...fill, put: false }]) {
      for (let i = 0; i < count; i++) {
        const key = name((from + i * step) % 3000);
        map = map.with(key, put ? i : undefined);
        if (put) model.set(key, i);
        else model.delete(key);
      }
      versions.push({ map, model: new Map(model) });
    }
    for (const { map, model } of versions) {
      const rows = rowsOf(model);
      expect(JSON.stringify(map.scan(ALL, { limit: Infinity }))).toBe(JSON.stringify(rows));
      for (const { from, to, limit, reverse } of probes) {
        const [start, end] = [name(from), name(to)];
        const within = rows.filter(({ key }) => key >= start && key < end);
        const expected = (reverse ? within.reverse() : within).slice(0, limit);
        expect(map.scan({ start, end }, { limit, reverse })).toEqual(expected);
        expect(map.get(start)).toBe(model.get(start));
      }
    }
  });
  fc.assert(property, { seed: 1, numRuns: 12 });
});
