import assert from "node:assert/strict";
import { runInNewContext } from "node:vm";
import { Entity, GeoPoint, Key, type Properties } from "ancestore";
import { expect, test } from "vitest";
import { Annotated, carryAnnotations, withoutAnnotations } from "../../src/value/annotated.js";
import { codeOf } from "../key/code-of.js";
import { open } from "../support/engines.js";

const KEY = Key.of<Entity>("A", 1);

async function roundTrip(properties: object): Promise<Properties | undefined> {
  const db = await open();
  await db.put(new Entity(KEY, properties as Properties));
  return (await db.get(KEY))?.properties;
}

test("each value loads as the type it was saved as", async () => {
  const scalars = [
    null,
    true,
    -0,
    NaN,
    1,
    1n,
    "",
    new Date(-1),
    Uint8Array.of(1),
    Buffer.of(1),
    KEY,
    new GeoPoint(1, 2),
  ];
  const properties = { scalars, nested: { empty: [], deep: [[{ constructor: 1 }]] } };
  assert.deepEqual(await roundTrip(properties), properties);
});

test("values made in another realm are stored as their own types", async () => {
  const foreign = runInNewContext("({ list: [new Date(5), Uint8Array.of(1), { a: 1 }] })");
  assert.deepEqual(await roundTrip(foreign), { list: [new Date(5), Uint8Array.of(1), { a: 1 }] });
});

test.each(
  Object.entries({
    "a Map": new Map(),
    "a function": () => {},
    "another typed array": new Float32Array(1),
    "an invalid Date": new Date(NaN),
    "a bigint beyond int64": 2n ** 63n,
    "a lone surrogate": "\ud800",
    "an incomplete key": Key.of("A"),
    "undefined in an array": undefined,
    "a property named __proto__": JSON.parse('{ "__proto__": 1 }'),
  }),
)("%s is refused, and the error names the property", async (_, value) => {
  const expected = { code: "INVALID_VALUE", message: expect.stringContaining("outer.list[1]") };
  await expect(roundTrip({ outer: { list: [1, value] } })).rejects.toMatchObject(expected);
});

test("nesting stops at 20 levels, which also catches a cycle", async () => {
  const nest = (levels: number): unknown => (levels ? [nest(levels - 1)] : 1);
  const cycle: Record<string, unknown> = {};
  cycle.self = cycle;
  expect(await roundTrip({ v: nest(20) })).toEqual({ v: nest(20) });
  for (const v of [nest(21), cycle])
    await expect(roundTrip({ v })).rejects.toMatchObject({ code: "LIMIT_EXCEEDED" });
});

test("a point must be on Earth", () => {
  expect(new GeoPoint(-90, 180).equals(new GeoPoint(-90, 180))).toBe(true);
  for (const [latitude, longitude] of [
    [90.1, 0],
    [0, -180.1],
    [NaN, 0],
    ["1", 0],
  ] as [number, number][])
    expect(codeOf(() => new GeoPoint(latitude, longitude))).toBe("INVALID_VALUE");
});

test("annotations are hidden from programs, and return to the values that did not change", () => {
  const annotated = new Annotated(1, { double: true });
  const before = { same: [{ n: annotated }], changed: annotated, removed: annotated };
  expect(withoutAnnotations(before)).toEqual({ same: [{ n: 1 }], changed: 1, removed: 1 });
  assert.deepEqual(carryAnnotations(before, { same: [{ n: 1 }], changed: 2 }), {
    same: before.same,
    changed: 2,
  });
});
