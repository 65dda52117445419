import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { Entity, Key, memory } from "ancestore";
import { describe, expect, test } from "vitest";
import { CATALOG_ROW } from "../../../src/codec/row-keys.js";
import { onEachEngine, open, temporaryDirectory } from "../../support/engines.js";
import { Item, item, items, writeAtRandom } from "./models.js";
import { tap, type Tap } from "./rows.js";

/** Each takes about a tenth of one batch of a copy. */
const blobs = (count: number) =>
  Array.from(
    { length: count },
    (_, i) => new Entity(Key.of("Blob", i + 1), { data: new Uint8Array(200_000) }),
  );

const interrupt = () => expect.unreachable("interrupted");

onEachEngine((engine) => {
  test("a backup taken while writes go on holds one moment, and restores", async () => {
    const db = await engine.open({ models: [Item] });
    const ends = [Key.of("A", 1), Key.of("Z", 1)];
    const write = (n: number) => db.putAll(ends.map((key) => new Entity(key, { n })));
    await Promise.all([db.putAll([...blobs(40), ...items(3)]), write(0)]);

    const path = join(temporaryDirectory(), "new", "backup");
    const progress: number[] = [];
    let done = false;
    let n = 0;
    const backup = db
      .backup(path, { onProgress: ({ entities }) => progress.push(entities) })
      .finally(() => (done = true));
    while (!done) await Promise.all([write(++n), setImmediate()]);
    expect(await backup).toEqual({ entities: 45 });
    expect(progress.length).toBeGreaterThan(1);
    expect(progress.at(-1)).toBe(45);

    const restored = await open({ path, models: [Item] });
    const [first, last] = (await restored.getAll(ends)) as [Entity, Entity];
    expect(first.properties).toEqual(last.properties);
    expect(first.properties.n).toBeLessThan(n);
    await restored.create(item(4));
    expect(await restored.check()).toMatchObject({ ok: true, entities: 46 });
  });

  test("a backup is smaller after deletes", async () => {
    const db = await engine.open();
    const all = await db.putAll(blobs(20));
    const size = async () => {
      const path = temporaryDirectory();
      await db.backup(path);
      return statSync(join(path, "data.mdb")).size;
    };
    const full = await size();
    await db.deleteAll(all.slice(1));
    expect(await size()).toBeLessThan(full / 5);
  });

  test("a backup never overwrites a directory, a file or another backup", async () => {
    const db = await engine.open();
    const root = temporaryDirectory();
    mkdirSync(join(root, "used"));
    for (const file of ["used/notes", "file"]) writeFileSync(join(root, file), "mine");
    for (const name of ["used", "file"])
      await expect(db.backup(join(root, name))).rejects.toMatchObject({ code: "ALREADY_EXISTS" });
    for (const file of ["used/notes", "file"]) expect(readFileSync(join(root, file), "utf8")).toBe("mine");

    const race = [1, 2].map(() =>
      db.backup(join(root, "same")).then(
        () => "made",
        (error) => error.code,
      ),
    );
    expect((await Promise.all(race)).sort()).toEqual(["ALREADY_EXISTS", "made"]);
    expect(readdirSync(root).sort()).toEqual(["file", "same", "used"]);
  });

  test("an interrupted backup leaves nothing, and an interrupted copy does not open", async () => {
    const db = await engine.open();
    await db.putAll(blobs(20));
    const root = temporaryDirectory();
    await expect(db.backup(join(root, "backup"), { onProgress: interrupt })).rejects.toThrow("interrupted");
    await expect(db.backup(join(root, "backup"), { onProgress: 1 as never })).rejects.toMatchObject({
      code: "INVALID_ARGUMENT",
    });
    expect(readdirSync(root)).toEqual([]);

    const target = await engine.locate();
    await expect(db.copyTo(target, { onProgress: interrupt })).rejects.toThrow("interrupted");
    for (const readOnly of [false, true]) {
      await expect(open({ ...target, readOnly })).rejects.toMatchObject({
        code: "UNSUPPORTED_FORMAT",
        message: expect.stringContaining("unfinished copy"),
      });
    }
    await expect(db.copyTo(memory() as never)).rejects.toThrow("{ engine }");
  });

  describe("copyTo a target", () =>
    onEachEngine((other) => {
      test("keeps keys, versions, id counters, indexes and the log", async () => {
        const source = tap(await engine.locate());
        const options = { models: [Item], clock: () => 0 };
        const db = await open({ engine: source.engine, ...options, changes: { retain: { age: 1e9 } } });
        await writeAtRandom(db, 7, 30);
        const held = await db.put(await db.put(item(100)));
        await db.allocateIds(Item, { max: 5000 });

        const target = tap(await other.locate());
        expect(await db.copyTo({ engine: target.engine })).toEqual({ entities: (await db.check()).entities });
        const copy = await open({ engine: target.engine, ...options, onIndexProgress: interrupt });
        const rows = async (raw: Tap) => (await raw.rows()).filter(({ key }) => key !== CATALOG_ROW);
        expect(await rows(target)).toEqual(await rows(source));
        expect(await copy.indexes()).toEqual(await db.indexes());

        const after = await db.lastChangeOffset();
        expect((await copy.update(held)).version).toBe(3);
        expect((await copy.changes({ after }).next()).value).toMatchObject({
          offset: after + 1,
          type: "update",
        });
        expect((await copy.create(Item.of({}))).id).toBeGreaterThan(5000);
        expect((await copy.check()).ok).toBe(true);
      });

      test("is refused if the target is not empty", async () => {
        const db = await engine.open();
        await db.put(new Entity(Key.of("Source", 1)));
        const location = await other.locate();
        const first = await open(location);
        await first.put(new Entity(Key.of("Target", 1)));
        await first.close();
        await expect(db.copyTo(location)).rejects.toMatchObject({ code: "ALREADY_EXISTS" });
        expect((await (await open(location)).stats()).kinds).toMatchObject([{ kind: "Target" }]);
      });
    }));
});
