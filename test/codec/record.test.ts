import assert from "node:assert/strict";
import { Key } from "ancestore";
import fc from "fast-check";
import { expect, test } from "vitest";
import {
  decodeRecord,
  encodeRecord,
  peekExpiry,
  RECORD_IDENTITY_BYTES,
  type EntityRecord,
} from "../../src/codec/record.js";
import { Annotated, type StoredProperties, type StoredValue } from "../../src/value/annotated.js";
import { anyKey, anyText } from "../key/arbitraries.js";
import { codeOf } from "../key/code-of.js";
import { anyScalar } from "./arbitraries.js";

const KEY = Key.of("A", 1);
const HEADER = { stamp: 2, created: 1, expiresAt: undefined, bigintId: false };

const annotations = fc.record(
  {
    double: fc.constant(true),
    excluded: fc.constant(true),
    micros: fc.integer({ min: 1, max: 999 }),
    meaning: fc.integer().filter((meaning) => meaning !== 0),
    key: fc.oneof(
      anyKey,
      anyKey.map((key) => key.child("Incomplete")),
    ),
  },
  { requiredKeys: [], noNullPrototype: true },
);

const { properties } = fc.letrec<{
  plain: Annotated["value"];
  value: StoredValue;
  properties: StoredProperties;
}>((tie) => ({
  plain: fc.oneof({ maxDepth: 3 }, anyScalar, fc.array(tie("value"), { maxLength: 3 }), tie("properties")),
  value: fc.oneof(
    { arbitrary: tie("plain"), weight: 6 },
    { arbitrary: fc.tuple(tie("plain"), annotations).map((parts) => new Annotated(...parts)), weight: 1 },
  ),
  properties: fc.dictionary(anyText(0), fc.option(tie("value"), { nil: undefined }), {
    maxKeys: 4,
    noNullPrototype: true,
  }),
}));

const anyRecord: fc.Arbitrary<EntityRecord> = fc
  .tuple(
    properties,
    fc.maxSafeNat(),
    fc.maxSafeNat(),
    fc.option(fc.maxSafeInteger(), { nil: undefined }),
    fc.boolean(),
  )
  .map(([properties, a, b, expiresAt, bigintId]) => ({
    properties,
    stamp: Math.max(a, b),
    created: Math.min(a, b),
    expiresAt,
    bigintId,
  }));

function hasAnnotations(value: unknown): boolean {
  return value instanceof Annotated || (value instanceof Object && Object.values(value).some(hasAnnotations));
}

test("a record comes back with every type and annotation, and shares no memory with its bytes", () => {
  const property = fc.property(anyRecord, (record) => {
    const bytes = new Uint8Array([0, ...encodeRecord(record)]).subarray(1);
    assert.equal(peekExpiry(bytes), record.expiresAt);
    const decoded = decodeRecord(KEY, bytes);
    bytes.fill(0);
    const { key, properties, stamp, created, expiresAt, bigintId, annotated } = decoded;
    assert.deepEqual({ properties, stamp, created, expiresAt, bigintId }, { ...record });
    assert.deepEqual([key, annotated], [KEY, hasAnnotations(record.properties)]);
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test("a key in a record keeps its app and database", () => {
  const key = Key.of("P", "p", "A", 1, { app: "s~shop", database: "eu", namespace: "n" });
  const { properties } = decodeRecord(KEY, encodeRecord({ ...HEADER, properties: { key, plain: KEY } }));
  expect(JSON.stringify(properties)).toBe(JSON.stringify({ key, plain: KEY }));
});

test("a large record comes back, and is not disturbed by the next one written", () => {
  const many = Object.fromEntries(
    Array.from({ length: 3000 }, (_, i) => [`p${i}`, i % 2 ? i + 0.5 : BigInt(i)]),
  );
  const properties = { ...many, text: "é😀".repeat(100_000), blob: Buffer.alloc(300_000, 7), last: "end" };
  const bytes = encodeRecord({ ...HEADER, properties });
  encodeRecord({ ...HEADER, properties: { other: "x" } });
  assert.deepEqual(decodeRecord(KEY, bytes).properties, properties);
});

test("any changed byte, cut or added byte is CORRUPTION", () => {
  const property = fc.property(anyRecord, fc.integer({ min: 1, max: 255 }), (record, mask) => {
    const bytes = Uint8Array.from(encodeRecord(record));
    const damaged = [...bytes].flatMap((byte, at) => [bytes.with(at, byte ^ mask), bytes.subarray(0, at)]);
    for (const each of [...damaged, Uint8Array.of(...bytes, mask)]) {
      assert.equal(
        codeOf(() => decodeRecord(KEY, each)),
        "CORRUPTION",
      );
      assert.equal(peekExpiry(each), undefined);
    }
  });
  fc.assert(property, { seed: 2, numRuns: 40 });
});

test("two writes of the same properties differ within the prefix that checks compare", () => {
  const identity = (stamp: number) =>
    encodeRecord({ ...HEADER, stamp, properties: {} }).subarray(0, RECORD_IDENTITY_BYTES);
  expect(identity(1.7e15)).not.toEqual(identity(1.7e15 + 1));
});

test("names that would run together, and more shapes than are remembered, come back apart", () => {
  const awkward = [["a", "b"], ["ab"], ["a\0b"], ["a\0", "b"], ["a\x01\x01b"], [""], [], ["2", "10", "x"]];
  const shapes = [...awkward, ...Array.from({ length: 3000 }, (_, i) => [`n${i}`]), ["l".repeat(5000)]];
  const objects = shapes.map((names) => Object.fromEntries(names.map((name, i) => [name, i])));
  const record = encodeRecord({ ...HEADER, properties: { objects, again: objects } });
  expect(decodeRecord(KEY, record).properties).toStrictEqual({ objects, again: objects });
});
