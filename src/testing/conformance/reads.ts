import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { toByteString, type ByteString } from "../../codec/byte-string.js";
import { MAX_KEY_BYTES } from "../../engine/engine.js";
import { EVERYTHING, read, scan, write, type Cases, type Rows } from "./fixture.js";

/** Keys that a text collation, a signed comparison or a C string would confuse, in ascending order. */
const AWKWARD_KEYS = [
  ...["\0", "\0\0", "\0\0\0\0\0", "\0\x01", "\x01", "%", "'", "A", "\\"],
  ...["a", "a\0", "a\0\0\0", "a\0\0\0\0", "a\0b", "a ", "a\xff", "b"],
  ...["\x7f", "\x80", "\xc3\xa9", "\xe9", "\xff", "\xff\0", "\xff\xff"],
];

const eachItsOwnValue = (keys: readonly ByteString[]): Rows =>
  Object.fromEntries(keys.map((key) => [key, key]));
const pairs = (keys: readonly ByteString[]): string[][] => keys.map((key) => [key, key]);

export const READ_CASES: Cases = {
  async "get answers in the order asked, with absent and repeated keys"(fixture) {
    const connection = await fixture.open({ a: "1", b: "2" });
    for (const reader of [connection, await fixture.snapshot(connection)]) {
      assert.deepEqual(await read(reader, "b", "missing", "a", "a"), ["2", undefined, "1", "1"]);
      assert.deepEqual(await read(reader), []);
    }
  },

  async "an empty value is not an absent one"(fixture) {
    const connection = await fixture.open({ a: "" });
    const snapshot = await fixture.snapshot(connection);
    assert.deepEqual([await read(connection, "a"), await read(snapshot, "a")], [[""], [""]]);
    assert.deepEqual(await scan(snapshot), [["a", ""]]);
  },

  async "keys may hold any byte, and order as bytes"(fixture) {
    const keys = [
      ...new Set([...AWKWARD_KEYS, ...Array.from({ length: 256 }, (_, i) => String.fromCharCode(i))]),
    ];
    const connection = await fixture.open(eachItsOwnValue(keys));
    assert.deepEqual(await read(connection, ...keys), keys);
    assert.deepEqual(await scan(await fixture.snapshot(connection)), pairs(keys.toSorted()));
  },

  async "a scan includes its start and excludes its end, in both directions"(fixture) {
    const stored = AWKWARD_KEYS.filter((_, i) => i % 3 !== 2);
    const snapshot = await fixture.snapshot(await fixture.open(eachItsOwnValue(stored)));
    for (const start of ["", ...AWKWARD_KEYS]) {
      for (const end of AWKWARD_KEYS.filter((key) => key > start)) {
        const expected = pairs(stored.filter((key) => key >= start && key < end));
        assert.deepEqual(await scan(snapshot, { start, end }), expected);
        assert.deepEqual(
          await scan(snapshot, { start, end }, { limit: 99, reverse: true }),
          expected.reverse(),
        );
      }
    }
  },

  async "a range that does not end after its start is empty"(fixture) {
    const snapshot = await fixture.snapshot(await fixture.open({ a: "", b: "", c: "" }));
    for (const reverse of [false, true]) {
      assert.deepEqual(await scan(snapshot, { start: "b", end: "b" }, { limit: 9, reverse }), []);
      assert.deepEqual(await scan(snapshot, { start: "c", end: "a" }, { limit: 9, reverse }), []);
    }
  },

  async "a scan stops at its limit and not before"(fixture) {
    const keys = Array.from({ length: 5000 }, (_, i) => `k${String(i).padStart(4, "0")}`);
    const connection = await fixture.open(eachItsOwnValue(keys));
    const snapshot = await fixture.snapshot(connection);
    for (const limit of [1, 2, 1001, 5000, 5001]) {
      assert.deepEqual(await scan(snapshot, EVERYTHING, { limit }), pairs(keys.slice(0, limit)));
      const backwards = await scan(snapshot, EVERYTHING, { limit, reverse: true });
      assert.deepEqual(backwards, pairs(keys.toReversed().slice(0, limit)));
    }
    assert.deepEqual(await read(connection, ...keys), keys);
  },

  async "a count, if the engine has one, agrees with a scan of its snapshot"(fixture) {
    const keys = Array.from({ length: 3000 }, (_, i) => `k${String(i).padStart(4, "0")}`);
    const connection = await fixture.open(eachItsOwnValue(keys));
    const snapshot = await fixture.snapshot(connection);
    await write(connection, { k0300: undefined, k0300a: "", k0300b: "" });
    const bounds = ["", "k0000", "k0001", "k0255", "k0256", "k0257", "k0512", "k2999", "l"];
    for (const start of bounds) {
      for (const end of bounds.slice(1)) {
        const { length } = await scan(snapshot, { start, end });
        assert.equal((await snapshot.count?.({ start, end })) ?? length, length);
      }
    }
  },

  async "keys and bounds of the greatest length differ in their last byte"(fixture) {
    const stem = `k${toByteString(randomBytes(MAX_KEY_BYTES - 2))}`;
    const keys = [..."abcdefghijklmnopqrst"].map((last) => stem + last);
    const connection = await fixture.open(eachItsOwnValue(keys));
    assert.deepEqual(await read(connection, ...keys, stem), [...keys, undefined]);
    await write(connection, { [`${stem}c`]: undefined });
    const snapshot = await fixture.snapshot(connection);
    const range = { start: `${stem}b`, end: `${stem}e` };
    const expected = pairs([`${stem}b`, `${stem}d`]);
    assert.deepEqual(await scan(snapshot, range), expected);
    assert.deepEqual(await scan(snapshot, range, { limit: 9, reverse: true }), expected.reverse());
  },

  async "values of any size come back whole, and later reads and writes leave them alone"(fixture) {
    const values = [1, 100, 4096, 20_000, 70_000, 5_000_000, 3].map((size) => randomBytes(size));
    const keys = values.map((_, i) => `k${i}`);
    const connection = await fixture.open();
    await connection.commit({ checks: [], writes: keys.map((key, i) => ({ key, value: values[i] })) });
    const snapshot = await fixture.snapshot(connection);
    const results = [
      await connection.get(keys),
      await snapshot.get(keys),
      (await snapshot.scan(EVERYTHING, { limit: 99 })).map(({ value }) => value),
    ];
    fixture.release(snapshot);
    for (const fill of [1, 2, 3]) {
      const writes = keys.map((key, i) => ({ key, value: Buffer.alloc(values[i]!.length, fill) }));
      await connection.commit({ checks: [], writes });
      await connection.get(keys);
    }
    await fixture.close(connection);
    for (const result of results) {
      const intact = values.map((value, i) => result[i] !== undefined && value.equals(result[i]));
      assert.deepEqual(intact, Array<boolean>(values.length).fill(true));
    }
  },

  async "a snapshot ignores later commits, even those before its first read"(fixture) {
    const connection = await fixture.open({ a: "1", b: "2" });
    const snapshot = await fixture.snapshot(connection);
    await write(connection, { a: "changed", b: undefined, c: "added" });
    assert.deepEqual(await read(connection, "a", "b", "c"), ["changed", undefined, "added"]);
    assert.deepEqual(await read(snapshot, "a", "b", "c"), ["1", "2", undefined]);
    assert.deepEqual(Object.fromEntries(await scan(snapshot)), { a: "1", b: "2" });
  },

  async "snapshots of different moments are read at once, and released in any order"(fixture) {
    const connection = await fixture.open({ a: "1" });
    const [first, twin] = [await fixture.snapshot(connection), await fixture.snapshot(connection)];
    await write(connection, { a: "2" });
    const second = await fixture.snapshot(connection);
    fixture.release(first);
    await write(connection, { a: "3" });
    const reads = [read(twin, "a"), scan(second), scan(twin), read(second, "a"), read(connection, "a")];
    assert.deepEqual(await Promise.all(reads), [["1"], [["a", "2"]], [["a", "1"]], ["2"], ["3"]]);
  },

  async "no read sees half of a commit"(fixture) {
    const [writer, reader] = [await fixture.open({ a: "0", z: "0" }), await fixture.open()];
    for (const value of "123456789") {
      const reading = async (): Promise<void> => {
        for (let i = 0; i < 5; i++) {
          const [a, z] = await read(reader, "a", "z");
          assert.equal(a, z);
          const snapshot = await fixture.snapshot(reader);
          assert.deepEqual(await read(snapshot, "a"), await read(snapshot, "z"));
          fixture.release(snapshot);
        }
      };
      const both = [write(writer, { a: value, z: value }), reading()];
      await Promise.allSettled(both);
      await Promise.all(both);
    }
  },
};
