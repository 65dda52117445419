import assert from "node:assert/strict";
import { hasCode } from "../../errors.js";
import { read, scan, write, writesOf, type Cases } from "./fixture.js";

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

  async "a change token, if there is one, never outlasts another connection's commit"(fixture) {
    const [reader, writer] = [await fixture.open(), await fixture.open()];
    const tokens = [await reader.changeToken?.()];
    for (const value of ["1", "2", undefined]) {
      await write(writer, { a: value });
      const token = await reader.changeToken?.();
      assert.ok(
        token === undefined || !tokens.includes(token),
        `The token ${token} came again after a commit.`,
      );
      tokens.push(token);
    }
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

  async "connections that create a store at once all get the same one"(fixture) {
    const keys = [..."abc"];
    await allSettled(keys.map((key) => fixture.open({ [key]: key })));
    assert.deepEqual(await read(await fixture.open(), ...keys), keys);
  },

  async "a connection that opens while the only other one closes keeps working"(fixture) {
    const closing = fixture.close(await fixture.open({ a: "1" }));
    const opening = fixture.open({ b: "2" });
    await allSettled([closing, opening]);
    await write(await opening, { c: "3" });
    assert.deepEqual(await read(await opening, "a", "b", "c"), ["1", "2", "3"]);
  },

  async "after a reopen, a refused commit is still absent and those around it are still there"(fixture) {
    const first = await fixture.open({ a: "1" });
    const refused = { checks: [{ key: "a", prefix: undefined }], writes: writesOf({ a: undefined, b: "2" }) };
    const outcome = first.commit(refused);
    await allSettled([outcome, write(first, { c: "3" })]);
    assert.notEqual(await outcome, undefined);
    await write(first, { d: "4" });
    await fixture.close(first);
    assert.deepEqual(await read(await fixture.open(), "a", "b", "c", "d"), ["1", undefined, "3", "4"]);
  },

  async "disk usage is a count of bytes"(fixture) {
    const bytes = await (await fixture.open({ a: "1" })).diskUsage();
    assert.ok(Number.isSafeInteger(bytes) && bytes >= 0, `diskUsage() gave ${bytes}`);
  },
};

/** Like `Promise.all`, but a failure waits for the rest, so that the fixture can close what they open. */
async function allSettled(work: readonly Promise<unknown>[]): Promise<void> {
  await Promise.allSettled(work);
  await Promise.all(work);
}
