import { Datastore, Entity, Key, memory } from "ancestore";
import { expect, test } from "vitest";
import { CATALOG_ROW } from "../../src/codec/row-keys.js";
import { lmdb } from "../../src/engine/lmdb/index.js";
import { fails } from "../model/failures.js";
import { onEachEngine, open, temporaryDirectory } from "../support/engines.js";

const key = Key.of("A", 1);

onEachEngine((engine) => {
  test("close waits for the writes in flight, and a reopen finds them", async () => {
    const location = await engine.locate();
    const db = await open(location);
    const writes = Array.from({ length: 20 }, () => db.put(new Entity(Key.of("A"))));
    await db.close();
    expect(await (await open(location)).query("A").count()).toBe(20);
    await Promise.all(writes);
  });

  test("a closed database and its views refuse every operation, and may be closed again", async () => {
    const db = await engine.open();
    const view = db.namespace("acme");
    await db.close();
    for (const handle of [db, view]) {
      const calls = [
        () => handle.get(key),
        () => handle.has(key),
        () => handle.load(new Entity(key)),
        () => handle.putAll([]),
        () => handle.delete(key),
        () => handle.deleteTree(key),
        () => handle.allocateIds("A", { size: 1 }),
      ];
      for (const call of calls) await fails(call, "CLOSED");
      await handle.close();
    }
  });

  test("await using closes the database at the end of the block", async () => {
    let escaped: Datastore;
    {
      await using db = await Datastore.open(await engine.locate());
      await db.put(new Entity(key));
      escaped = db;
    }
    await fails(escaped.get(key), "CLOSED");
  });

  test("two handles on one database see each other's writes, and close apart", async () => {
    const location = await engine.locate();
    const [a, b] = [await open(location), await open(location)];
    expect(await b.has(key)).toBe(false);
    await a.put(new Entity(key));
    await a.close();
    expect(await b.has(key)).toBe(true);
  });

  test("a read-only handle reads, and refuses every write", async () => {
    const location = await engine.locate();
    const writer = await open(location);
    await writer.put(new Entity(key));
    await writer.close();
    const db = await open({ ...location, readOnly: true });
    await fails(db.put(new Entity(key)), "READ_ONLY");
    await fails(db.delete(key), "READ_ONLY");
    await fails(db.allocateIds("A", { size: 1 }), "READ_ONLY");
    expect(await db.has(key)).toBe(true);
  });

  test("a database of a newer format is refused", async () => {
    const location = await engine.locate();
    await (await open(location)).close();
    const connection = await (location.engine ?? lmdb({ path: location.path! })).open({ readOnly: false });
    const value = Buffer.from((await connection.get([CATALOG_ROW]))[0]!);
    value.writeUInt16BE(value.readUInt16BE() + 1);
    await connection.commit({ checks: [], writes: [{ key: CATALOG_ROW, value }] });
    await connection.close();
    await fails(Datastore.open(location), "UNSUPPORTED_FORMAT", "Upgrade");
  });
});

test("open refuses bad options, and says which", async () => {
  const engine = memory();
  const cases: [unknown, string][] = [
    [undefined, "object of options"],
    [{}, "path"],
    [{ path: "" }, "path"],
    [{ path: temporaryDirectory(), engine }, "either"],
    [{ engine: memory }, "memory()"],
    [{ engine, model: [] }, '"model"'],
    [{ engine, clock: 5 }, "clock"],
    [{ engine, strict: "yes" }, "strict"],
  ];
  for (const [options, part] of cases)
    await fails(Datastore.open(options as never), "INVALID_ARGUMENT", part);
  await fails(Datastore.open({ engine, models: {} as never }), "INVALID_MODEL", "array");
});
