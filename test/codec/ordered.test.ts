import assert from "node:assert/strict";
import { GeoPoint, Key } from "ancestore";
import fc from "fast-check";
import { describe, test } from "vitest";
import { afterPrefix, invert } from "../../src/codec/byte-string.js";
import { decodeNumber, encodeNumber } from "../../src/codec/ordered-number.js";
import { decodePath, elementEnd, encodePath, lineage } from "../../src/codec/ordered-path.js";
import { ALL_VALUES, EMBEDDED, encodeValue, typeRange, valueEnd } from "../../src/codec/ordered-value.js";
import { entityRow, keyOfEntityRow, label, labelEnd } from "../../src/codec/row-keys.js";
import { elementSize } from "../../src/key/key-parts.js";
import type { Scalar } from "../../src/value/value.js";
import { anyFamily, anyInt64, anyKey, anyText } from "../key/arbitraries.js";
import { anyNumber, anyScalar, SCALARS } from "./arbitraries.js";

const RUNS = { seed: 1, numRuns: 1000 };
const junk = fc.uint8Array({ maxLength: 40, size: "max" }).map((bytes) => String.fromCharCode(...bytes));

/** JavaScript compares a bigint with a double exactly, which makes it the reference. */
const order = <T>(a: T, b: T) => (a < b ? -1 : a > b ? 1 : 0);

function rank(value: Scalar): number {
  const primitive = { boolean: 1, number: 2, bigint: 2, string: 4 }[typeof value as string];
  if (value === null || primitive) return primitive ?? 0;
  return value instanceof Date ? 3 : value instanceof Uint8Array ? 5 : value instanceof Key ? 6 : 7;
}

function compare(a: Scalar, b: Scalar): number {
  if (rank(a) !== rank(b)) return order(rank(a), rank(b));
  if (Number.isNaN(a) || Number.isNaN(b)) return order(!Number.isNaN(a), !Number.isNaN(b));
  if (typeof a === "string") return Buffer.compare(Buffer.from(a), Buffer.from(b as string));
  if (a instanceof Uint8Array) return Buffer.compare(a, b as Uint8Array);
  if (a instanceof Key) return Key.compare(a, b as Key);
  if (a instanceof GeoPoint && b instanceof GeoPoint)
    return order(a.latitude, b.latitude) || order(a.longitude, b.longitude);
  return order(a, b);
}

const neighbours = fc
  .tuple(anyInt64, fc.bigInt(-1100n, 1100n))
  .map(([id, step]) => [
    id,
    Number(id),
    Number(id) + 0.5,
    id ^ 1n,
    BigInt.asIntN(64, id + step),
    Number(id + step),
  ]);
const someValues: fc.Arbitrary<Scalar[]> = fc.oneof(
  neighbours,
  ...[anyScalar, ...SCALARS].map((each) => fc.array(each, { minLength: 4 })),
);

function forEveryPair<T>(values: fc.Arbitrary<T[]>, law: (a: T, b: T) => void, numRuns = 600): void {
  fc.assert(
    fc.property(values, (all) => all.forEach((a) => all.forEach((b) => law(a, b)))),
    { ...RUNS, numRuns },
  );
}

describe("values", () => {
  test("bytes order as their values do, within and across types", () => {
    forEveryPair(someValues, (a, b) => assert.equal(order(encodeValue(a), encodeValue(b)), compare(a, b)));
  });

  test("an int64 takes its exact place among the doubles and the other int64s near it", () => {
    forEveryPair(neighbours, (a, b) => assert.equal(order(encodeValue(a), encodeValue(b)), order(a, b)));
  });

  test("no encoding is a prefix of another, and inverting reverses the order", () => {
    forEveryPair(someValues, (a, b) => {
      const [left, right] = [encodeValue(a), encodeValue(b)];
      assert.equal(left.startsWith(right), left === right);
      assert.equal(order(invert(left), invert(right)), order(right, left));
    });
  });

  test("a type's range holds that type alone, and every value lies below an embedded object", () => {
    forEveryPair(fc.array(anyScalar), (a, b) => {
      const [{ start, end }, encoded] = [typeRange(encodeValue(a)), encodeValue(b)];
      assert.equal(encoded >= start && encoded < end, rank(a) === rank(b));
      assert.ok(encoded < EMBEDDED);
      for (const each of [encoded, invert(encoded)])
        assert.ok(each >= ALL_VALUES.start && each < ALL_VALUES.end);
    });
  });

  test("microseconds order dates within a millisecond", () => {
    const moments = fc.array(fc.tuple(fc.integer({ min: -2, max: 2 }), fc.nat(999)));
    const encode = ([time, micros]: [number, number]) => encodeValue(new Date(time), micros);
    forEveryPair(moments, (a, b) =>
      assert.equal(order(encode(a), encode(b)), order(a[0], b[0]) || order(a[1], b[1])),
    );
  });

  test("a number that a double can hold decodes to itself", () => {
    const property = fc.property(anyNumber.map(Number), junk, (number, tail) =>
      assert.equal(decodeNumber(encodeNumber(number) + tail), number + 0),
    );
    fc.assert(property, RUNS);
  });

  test("valueEnd finds the end of a value among other bytes, and no end in a cut one", () => {
    const property = fc.property(junk, anyScalar, junk, fc.boolean(), (head, value, tail, inverted) => {
      const bytes = head + (inverted ? invert(encodeValue(value)) : encodeValue(value));
      assert.equal(valueEnd(bytes + tail, head.length, inverted), bytes.length);
      for (let cut = head.length; cut < bytes.length; cut++)
        assert.equal(valueEnd(bytes.slice(0, cut), head.length, inverted), Infinity);
    });
    fc.assert(property, RUNS);
  });

  test("valueEnd and elementEnd always move forward through junk", () => {
    const property = fc.property(junk, fc.boolean(), (bytes, inverted) => {
      for (let start = 0; start <= bytes.length + 1; start++) {
        const end = valueEnd(bytes, start, inverted);
        assert.ok(end === Infinity || (end > start && end <= bytes.length));
        assert.ok(elementEnd(bytes, start) > start);
      }
    });
    fc.assert(property, RUNS);
  });

  test("inverting flips every bit, in short and long strings alike", () => {
    const flip = (bytes: string) =>
      bytes.replace(/./gs, (byte) => String.fromCharCode(255 - byte.charCodeAt(0)));
    fc.assert(
      fc.property(junk, (bytes) => invert(bytes) === flip(bytes)),
      RUNS,
    );
  });
});

describe("paths", () => {
  test("paths order as Key.compare does, and the range of a prefix is exactly a subtree", () => {
    const law = (a: Key, b: Key) => {
      if (a.namespace !== b.namespace) return;
      const [left, right] = [encodePath(a), encodePath(b)];
      assert.equal(order(left, right), Key.compare(a, b));
      assert.equal(right >= left && right < afterPrefix(left), a.equals(b) || a.isAncestorOf(b));
    };
    forEveryPair(anyFamily, law, 300);
  });

  test("a path and an entity row decode to their key, and a path splits into its ancestors", () => {
    const property = fc.property(anyKey, (key) => {
      const ancestry = (from?: Key): string[] => (from ? [...ancestry(from.parent), encodePath(from)] : []);
      assert.deepEqual(decodePath(encodePath(key), key), key);
      assert.deepEqual(keyOfEntityRow(entityRow(key)), key);
      assert.deepEqual(lineage(encodePath(key)), ancestry(key));
    });
    fc.assert(property, RUNS);
  });

  test("elementSize is the length of an encoded element", () => {
    const property = fc.property(anyKey, ({ kind, id }) =>
      assert.equal(elementSize(kind, id), encodePath(Key.of(kind, id!)).length),
    );
    fc.assert(property, {
      ...RUNS,
      examples: [[Key.of("A", 2n ** 56n - 1n)], [Key.of("A", 1n - 2n ** 56n)]],
    });
  });

  test("labels of long names are bounded, distinct and know their own end", () => {
    const names = fc.array(
      fc.tuple(fc.integer({ min: 30, max: 45 }), anyText()).map(([n, end]) => "k".repeat(n) + end),
    );
    const law = (a: string, b: string) => {
      assert.ok(label(a).length <= 56);
      assert.equal(label(a).startsWith(label(b)), a === b);
      assert.equal(labelEnd(`\x02${label(a)}${label(b)}`, 1), 1 + label(a).length);
    };
    forEveryPair(names, law, 100);
  });
});
