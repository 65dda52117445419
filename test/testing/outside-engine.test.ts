/** An engine as someone outside the package would write it: from public entry points alone. */
import { Datastore, DatastoreError, Entity, Key, type Engine } from "ancestore";
import {
  appendWrites,
  isKeyCheck,
  keyCheckHolds,
  rangeCheckHolds,
  type Check,
  type Commit,
  type Connection,
  type Range,
  type Row,
  type ScanOptions,
  type Snapshot,
} from "ancestore/engine";
import { engineConformance } from "ancestore/testing";
import { expect, test } from "vitest";

type Rows = ReadonlyMap<string, Uint8Array>;

function scan(rows: Rows, { start, end }: Range, { limit, reverse }: ScanOptions): Row[] {
  const keys = [...rows.keys()].filter((key) => key >= start && key < end).sort();
  return (reverse ? keys.reverse() : keys).slice(0, limit).map((key) => ({ key, value: rows.get(key)! }));
}

function holds(rows: Rows, check: Check): boolean {
  return isKeyCheck(check)
    ? keyCheckHolds(check, rows.get(check.key))
    : rangeCheckHolds(check, scan(rows, check.range, { limit: check.count + 1 }));
}

function snapshotOf(rows: Rows): Snapshot {
  return {
    get: async (keys) => keys.map((key) => rows.get(key)),
    scan: async (range, options) => scan(rows, range, options),
    release() {},
  };
}

function mapEngine(): Engine {
  const rows = new Map<string, Uint8Array>();
  let exists = false;
  const connection: Connection = {
    get: (keys) => snapshotOf(rows).get(keys),
    snapshot: async () => snapshotOf(new Map(rows)),
    async commit({ checks, writes, append }: Commit) {
      const failed = checks.find((check) => !holds(rows, check));
      if (failed) return failed;
      const apply = (all: Commit["writes"]) =>
        all.forEach(({ key, value }) => (value ? rows.set(key, value) : rows.delete(key)));
      apply(writes);
      if (append) apply(appendWrites(append, rows.get(append.log)));
      return undefined;
    },
    diskUsage: async () => 0,
    close: async () => {},
  };
  return {
    async open({ readOnly }) {
      if (readOnly && !exists) throw new DatastoreError("NOT_FOUND", "There is no store yet.");
      exists = true;
      return connection;
    },
  };
}

for (const { name, run } of engineConformance(mapEngine)) test(name, run);

test("a database runs on an engine from outside the package", async () => {
  const db = await Datastore.open({ engine: mapEngine(), changes: { retain: { age: 60_000 } } });
  await db.transaction((tx) => tx.createAll([3, 1, 2].map((size) => new Entity(Key.of("Box"), { size }))));
  const boxes = await db.query("Box").where("size", ">", 1).all();
  expect([boxes.map(({ properties }) => properties.size), await db.lastChangeOffset()]).toEqual([[2, 3], 3]);
  await db.close();
});
