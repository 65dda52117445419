/** These bytes are in users' databases. A change here needs a new format version. */
import { crc32 } from "node:zlib";
import { GeoPoint, Key } from "ancestore";
import { expect, test } from "vitest";
import { encodeValue } from "../../src/codec/ordered-value.js";
import { decodeRecord, encodeRecord } from "../../src/codec/record.js";
import { claimPrefix, entityRow, idCounterRow, indexPrefix, label } from "../../src/codec/row-keys.js";
import { Annotated } from "../../src/value/annotated.js";
import type { Scalar } from "../../src/value/value.js";

const hex = (bytes: string) => Buffer.from(bytes, "latin1").toString("hex");
const bare = (spaced: string) => spaced.replace(/\s/g, "");

test.each<[string, Scalar]>([
  ["08", null],
  ["10", false],
  ["11", true],
  ["20", NaN],
  ["21 800f", -1],
  ["22", -0],
  ["23 7ff0", 1],
  ["23 7ff0", 1n],
  ["23 8108", 3],
  ["23 8741010101010101010102", 2n ** 53n + 1n],
  ["30 237ff0 22", new Date(1)],
  ["40 61 0101 0102 c3a9 00", "a\0\x01é"],
  ["50 0101 ff 00", Uint8Array.of(0, 255)],
  ["60 0101 41 0101 11 07 00", Key.of("A", 7)],
  ["70 237ff0 21800f", new GeoPoint(1, -1)],
])("%s is the ordered encoding of %o", (bytes, value) => {
  expect(hex(encodeValue(value))).toBe(bare(bytes));
});

test("row keys keep their layout", () => {
  const key = Key.of("T", "go", "U", -2, "P", 258, { namespace: "n" });
  expect(hex(entityRow(key))).toBe(bare("02 5000 6e00 5400 20676f00 5500 0ffd 5000 120102"));
  expect(
    [idCounterRow("P"), indexPrefix(1), indexPrefix(254), indexPrefix(255), claimPrefix(2)].map(hex),
  ).toEqual(["01696473005000", "0401", "04fe", "04ff11ff", "0502"]);
  expect(hex(label("k".repeat(39)))).toBe(`${"6b".repeat(39)}00`);
  expect(hex(label("k".repeat(40)))).toBe(`${"6b".repeat(40)}aaf278371dcf49c652267b7204ae8f53`);
});

test("a record keeps its layout", () => {
  const values = [null, false, true, 300, -1, 0.5, 1n, "é", new Date(1), Uint8Array.of(9), Buffer.of(9)];
  const more = [
    Key.of("K", 7),
    new GeoPoint(1, 2),
    { u: undefined },
    new Annotated(1, { double: true, meaning: 7 }),
  ];
  const record = {
    properties: { v: [...values, ...more] },
    stamp: 2,
    created: 1,
    expiresAt: 1,
    bigintId: true,
  };
  const checked = Buffer.from(
    bare(`4000000000000000 07 3ff0000000000000
      51 01 02 0e0f
      01 02 03 04ac02 0501 063fe0000000000000 070000000000000001 0801 093ff0000000000000 0a0109 0b0109
      0c000000 01 01 0407  0d 3ff0000000000000 4000000000000000  0f0200  10 09 0407 0401
      7600 c3a9 4b 7500`),
    "hex",
  );
  const stored = `01${crc32(checked).toString(16).padStart(8, "0")}${checked.toString("hex")}`;
  expect(Buffer.from(encodeRecord(record)).toString("hex")).toBe(stored);
  expect(decodeRecord(Key.of("A", 1), Buffer.from(stored, "hex"))).toMatchObject(record);
});
