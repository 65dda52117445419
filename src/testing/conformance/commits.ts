import assert from "node:assert/strict";
import { fromByteString, prefixRange, toByteString, type ByteString } from "../../codec/byte-string.js";
import { rangeCheck } from "../../engine/checks.js";
import type { Check, Commit, Connection, KeyCheck, RangeCheck } from "../../engine/engine.js";
import { read, scan, write, writesOf, type Cases, type Fixture, type Rows } from "./fixture.js";

const RANGE = { start: "b", end: "e" };

export const COMMIT_CASES: Cases = {
  async "one commit inserts, replaces and deletes, and deleting an absent row is fine"(fixture) {
    const connection = await fixture.open({ a: "1", b: "2" });
    await write(connection, { a: "replaced", b: undefined, c: "inserted", d: undefined });
    await write(connection, {});
    const rows = await scan(await fixture.snapshot(connection));
    assert.deepEqual(Object.fromEntries(rows), { a: "replaced", c: "inserted" });
  },

  async "a value that is a view of a larger buffer is stored as the view"(fixture) {
    const connection = await fixture.open();
    const value = Uint8Array.of(1, 2, 3, 4).subarray(1, 3);
    await connection.commit({ checks: [], writes: [{ key: "a", value }] });
    assert.deepEqual(await read(connection, "a"), ["\x02\x03"]);
    assert.ok(await holds(connection, { key: "a", prefix: value }));
  },

  async "a key check holds for a prefix of the value, or for absence"(fixture) {
    const connection = await fixture.open({ full: "ab\0\xff", empty: "" });
    const prefixes = [undefined, "", "a", "b", "ab\0\xff", "ab\0\xfe", "ab\0\xff\0"];
    const expected = { full: ["", "a", "ab\0\xff"], empty: [""], absent: [undefined] };
    for (const [key, holding] of Object.entries(expected)) {
      const held: (ByteString | undefined)[] = [];
      for (const prefix of prefixes) if (await holds(connection, keyCheck(key, prefix))) held.push(prefix);
      assert.deepEqual(held, holding);
    }
  },

  async "a commit with a failing check returns that check and writes nothing"(fixture) {
    const connection = await fixture.open({ a: "1", b: "2" });
    const failing = keyCheck("b", "other");
    const failed = await connection.commit({
      checks: [keyCheck("a", "1"), failing, keyCheck("c", undefined)],
      writes: writesOf({ a: undefined, b: "changed", c: "added" }),
      append: { log: "log", values: [fromByteString("entry")] },
    });
    assert.deepEqual(failed, failing);
    assert.deepEqual(Object.fromEntries(await scan(await fixture.snapshot(connection))), { a: "1", b: "2" });
  },

  async "checks see the rows as they were before their own commit"(fixture) {
    const connection = await fixture.open({ b: "1" });
    const checks = [keyCheck("b", "1"), keyCheck("c", undefined), await checkOfRange(fixture, connection)];
    assert.equal(await connection.commit({ checks, writes: writesOf({ b: undefined, c: "2" }) }), undefined);
    assert.deepEqual(await read(connection, "b", "c"), [undefined, "2"]);
  },

  async "a range check fails on any change within its range, and on none outside"(fixture) {
    const original = { a: undefined, b: "1", "b\0": undefined, c: "2", d: undefined, e: undefined };
    const connection = await fixture.open(original);
    const check = await checkOfRange(fixture, connection);
    const changes: [Rows, boolean][] = [
      [{ a: "below", e: "at the end" }, true],
      [{ b: "1" }, true],
      [{ b: "changed" }, false],
      [{ b: undefined }, false],
      [{ "b\0": "" }, false],
      [{ d: "after the last" }, false],
      [{ c: undefined, d: "2" }, false],
    ];
    for (const [change, expected] of changes) {
      await write(connection, { ...original, ...change });
      assert.equal(await holds(connection, check), expected, `after ${JSON.stringify(change)}`);
    }
  },

  async "of concurrent inserts of one key, exactly one wins"(fixture) {
    await race(fixture, (i) => ({ checks: [keyCheck("c", undefined)], writes: writesOf({ c: `${i}` }) }));
  },

  async "of concurrent inserts into a range checked to be empty, exactly one wins"(fixture) {
    await race(fixture, (i) => ({
      checks: [rangeCheck(RANGE, [])],
      writes: writesOf({ [`c${i}`]: `${i}` }),
    }));
  },

  async "of two commits that each check what the other writes, exactly one wins"(fixture) {
    const [left, right] = [await fixture.open(), await fixture.open()];
    for (let i = 0; i < 10; i++) {
      const outcomes = await Promise.all([
        left.commit({ checks: [keyCheck(`a${i}`, undefined)], writes: writesOf({ [`b${i}`]: "" }) }),
        right.commit({ checks: [keyCheck(`b${i}`, undefined)], writes: writesOf({ [`a${i}`]: "" }) }),
      ]);
      assert.equal(outcomes.filter((failed) => failed === undefined).length, 1);
    }
  },

  async "a commit whose check fails takes no concurrent commit with it"(fixture) {
    const connection = await fixture.open();
    const keys = [..."abcdefghijklmnop"];
    const outcomes = await Promise.all(
      keys.map((key, i) =>
        connection.commit({
          checks: [keyCheck("z", i % 2 ? "" : undefined)],
          writes: writesOf({ [key]: key }),
        }),
      ),
    );
    const expected = keys.map((key, i) => (i % 2 ? undefined : key));
    assert.deepEqual(
      outcomes.map((failed, i) => (failed ? undefined : keys[i])),
      expected,
    );
    assert.deepEqual(await read(connection, ...keys), expected);
  },

  async "each log numbers its values from 1, and goes on after a reopen and a trim"(fixture) {
    const first = await fixture.open();
    await first.commit(appending("x", "one", ""));
    await first.commit(appending("y", "other"));
    await write(first, { [`x${sequence(1)}`]: undefined });
    await fixture.close(first);
    const second = await fixture.open();
    await second.commit({ ...appending("x", "three"), writes: writesOf({ a: "beside it" }) });
    assert.deepEqual(await scan(await fixture.snapshot(second)), [
      ["a", "beside it"],
      ["x", sequence(3)],
      [`x${sequence(2)}`, ""],
      [`x${sequence(3)}`, "three"],
      ["y", sequence(1)],
      [`y${sequence(1)}`, "other"],
    ]);
  },

  async "concurrent appends leave no gap, stay together and follow the order of their commits"(fixture) {
    const connections = [await fixture.open(), await fixture.open()];
    await Promise.all(
      Array.from({ length: 18 }, (_, i) =>
        connections[i % 2]!.commit({
          ...appending("log", `${i}`, `${i}`),
          checks: i % 3 === 0 ? [keyCheck("absent", "")] : [],
          writes: writesOf({ winner: `${i}` }),
        }),
      ),
    );
    const snapshot = await fixture.snapshot(connections[0]!);
    const [head, ...entries] = await scan(snapshot, prefixRange("log"));
    assert.deepEqual(head, ["log", sequence(24)]);
    const order = [...new Set(entries.map(([, value]) => value))];
    assert.equal(order.filter((i) => Number(i) % 3 !== 0).length, 12);
    assert.deepEqual(
      entries,
      order.flatMap((i) => [i, i]).map((value, at) => [`log${sequence(at + 1)}`, value]),
    );
    assert.deepEqual(await read(snapshot, "winner"), order.slice(-1));
  },
};

function keyCheck(key: ByteString, prefix: ByteString | undefined): KeyCheck {
  return { key, prefix: prefix === undefined ? prefix : fromByteString(prefix) };
}

async function checkOfRange(fixture: Fixture, connection: Connection): Promise<RangeCheck> {
  return rangeCheck(RANGE, await (await fixture.snapshot(connection)).scan(RANGE, { limit: 100 }));
}

async function holds(connection: Connection, check: Check): Promise<boolean> {
  const failed = await connection.commit({ checks: [check], writes: [] });
  if (failed !== undefined) assert.deepEqual(failed, check);
  return failed === undefined;
}

/** Sends rival commits through two connections at once. Each writes its number into `RANGE`. */
async function race(fixture: Fixture, commit: (i: number) => Commit): Promise<void> {
  const connections = [await fixture.open(), await fixture.open()];
  const outcomes = await Promise.all(
    Array.from({ length: 16 }, (_, i) => connections[i % 2]!.commit(commit(i))),
  );
  const winners = outcomes.flatMap((failed, i) => (failed ? [] : `${i}`));
  assert.equal(winners.length, 1);
  const stored = (await scan(await fixture.snapshot(connections[0]!), RANGE)).map(([, value]) => value);
  assert.deepEqual(stored, winners);
}

function appending(log: ByteString, ...values: ByteString[]): Commit {
  return { checks: [], writes: [], append: { log, values: values.map(fromByteString) } };
}

/** Spelt out here, so that the suite does not lean on the code that engines share. */
function sequence(number: number): ByteString {
  return toByteString(Uint8Array.of(0, 0, 0, 0, 0, 0, 0, number));
}
