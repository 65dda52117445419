import assert from "node:assert/strict";
import { hasCode } from "../../errors.js";
import { read, scan, write, type Cases } from "./fixture.js";

export const CONNECTION_CASES: Cases = {
  async "a new store is empty"(fixture) {
    const connection = await fixture.open();
    assert.deepEqual(await read(connection, "a"), [undefined]);
    assert.deepEqual(await scan(await fixture.snapshot(connection)), []);
  },

  async "a read-only open of an absent store is NOT_FOUND, and does not create it"(fixture) {
    await assert.rejects(fixture.openReadOnly(), (error) => hasCode(error, "NOT_FOUND"));
    await assert.rejects(fixture.openReadOnly(), (error) => hasCode(error, "NOT_FOUND"));
    assert.deepEqual(await read(await fixture.open({ a: "1" }), "a"), ["1"]);
  },

  async "a store that was created exists, even with no rows"(fixture) {
    await fixture.close(await fixture.open());
    assert.deepEqual(await read(await fixture.openReadOnly(), "a"), [undefined]);
  },

  async "writes and deletes outlast their connection"(fixture) {
    const first = await fixture.open({ a: "1", b: "2" });
    await write(first, { b: undefined });
    await fixture.close(first);
    assert.deepEqual(await scan(await fixture.snapshot(await fixture.open())), [["a", "1"]]);
  },

  async "a read-only connection sees the commits of a writer that opened after it"(fixture) {
    await fixture.close(await fixture.open({ a: "1" }));
    const reader = await fixture.openReadOnly();
    assert.deepEqual(await read(reader, "a"), ["1"]);
    await fixture.open({ a: "2" });
    assert.deepEqual(await read(reader, "a"), ["2"]);
  },

  async "a resolved commit is visible at once on another connection"(fixture) {
    const [writer, reader] = [await fixture.open(), await fixture.open()];
    for (const value of "0123456789") {
      await write(writer, { a: value });
      assert.deepEqual(await read(reader, "a"), [value]);
      await write(writer, { b: value });
      assert.deepEqual(await read(await fixture.snapshot(reader), "b"), [value]);
    }
  },

  async "closing one connection leaves another, and its snapshot, working"(fixture) {
    const [first, second] = [await fixture.open({ a: "1" }), await fixture.open()];
    const snapshot = await fixture.snapshot(second);
    await fixture.close(first);
    await write(second, { a: "2" });
    assert.deepEqual([await read(snapshot, "a"), await read(second, "a")], [["1"], ["2"]]);
  },

  async "disk usage is a count of bytes"(fixture) {
    const bytes = await (await fixture.open({ a: "1" })).diskUsage();
    assert.ok(Number.isSafeInteger(bytes) && bytes >= 0, `diskUsage() gave ${bytes}`);
  },
};
