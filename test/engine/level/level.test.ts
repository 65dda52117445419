import { readdirSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { Datastore, Id, Kind, Model, Property } from "ancestore";
import { level, type LevelOptions } from "ancestore/level";
import { ClassicLevel } from "classic-level";
import { expect, onTestFinished, test, vi } from "vitest";
import { runChild } from "../../support/child.js";
import { open, temporaryDirectory } from "../../support/engines.js";

@Kind()
class Note extends Model {
  @Id() id!: number;
  @Property({ index: false }) text = "the same words again ".repeat(500);
}

const OPENER = new URL("opener.ts", import.meta.url);
const openLevel = (options: LevelOptions) => open({ engine: level(options), models: [Note] });

/** Writes about a megabyte, and returns the names of the sorted files that there are then. */
async function fill(options: LevelOptions): Promise<string[]> {
  const db = await openLevel(options);
  for (let id = 1; id <= 100; id += 10)
    await db.putAll(Array.from({ length: 10 }, (_, i) => Note.of({ id: id + i })));
  await db.close();
  return readdirSync(options.path).filter((name) => name.endsWith(".ldb"));
}

test("a second process gets LOCKED until the first has closed its last handle", async () => {
  const path = temporaryDirectory();
  const [first, second] = [await openLevel({ path }), await openLevel({ path })];
  await first.close();
  expect(await runChild(OPENER, [path])).toContain(
    `LOCKED: The database in ${path} is locked by another process.`,
  );
  await second.put(Note.of({ id: 1 }));
  await second.close();
  expect(await runChild(OPENER, [path])).toBe("opened\n");
});

test("handles in one process share a directory, by whichever name they reach it", async () => {
  const [path, link] = [temporaryDirectory(), join(temporaryDirectory(), "link")];
  symlinkSync(path, link, "junction");
  const [first, second] = await Promise.all([openLevel({ path }), openLevel({ path: link })]);
  await first.put(Note.of({ id: 1, text: "shared" }));
  expect((await second.get(Note.key(1)))?.text).toBe("shared");
});

test("a small write buffer turns into sorted files sooner", async () => {
  expect(await fill({ path: temporaryDirectory() })).toEqual([]);
  expect(await fill({ path: temporaryDirectory(), writeBufferBytes: 65_536 })).not.toEqual([]);
});

test("compression is on by default, and either form reads back with no block cache", async () => {
  const sizeWith = async (options: Partial<LevelOptions>) => {
    const path = temporaryDirectory();
    await fill({ path, ...options });
    // Opening turns the write-ahead log into a sorted file.
    const db = await openLevel({ path, cacheBytes: 0, ...options });
    expect((await db.query(Note).all()).map(({ text }) => text)).toEqual(Array(100).fill(new Note().text));
    const connection = await level({ path }).open({ readOnly: true });
    return connection.diskUsage().finally(() => connection.close());
  };
  expect(await sizeWith({})).toBeLessThan((await sizeWith({ compression: false })) / 4);
});

test("every write is synced unless sync is false", async () => {
  const batch = ClassicLevel.prototype.batch as () => ReturnType<ClassicLevel["batch"]>;
  const asked: unknown[] = [];
  const spy = vi.spyOn(ClassicLevel.prototype, "batch").mockImplementation(function (this: ClassicLevel) {
    const chained = batch.call(this);
    const write = chained.write.bind(chained);
    return Object.assign(chained, { write: (options: object) => (asked.push(options), write(options)) });
  });
  onTestFinished(() => spy.mockRestore());
  for (const sync of [undefined, false]) {
    const db = await openLevel({ path: temporaryDirectory(), sync });
    await db.put(Note.of({ id: 1 }));
    expect(asked.at(-1)).toEqual({ sync: sync ?? true });
  }
});

test.each([
  [{ path: "" }, "path"],
  [{ cacheBytes: -1 }, "cacheBytes"],
  [{ writeBufferBytes: 0.5 }, "writeBufferBytes"],
  [{ compression: "no" }, "compression"],
  [{ sync: "false" }, "sync"],
  [{ blockSize: 1 }, "blockSize"],
])("the options %j are refused by name", (options, name) => {
  expect(() => level({ path: temporaryDirectory(), ...options } as LevelOptions)).toThrow(
    expect.objectContaining({ code: "INVALID_ARGUMENT", message: expect.stringContaining(name) }),
  );
});

test("an LMDB directory is refused, and left as it was", async () => {
  const path = temporaryDirectory();
  await (await Datastore.open({ path })).close();
  const files = readdirSync(path);
  await expect(openLevel({ path })).rejects.toMatchObject({
    code: "UNSUPPORTED_FORMAT",
    message: expect.stringContaining("holds an LMDB database"),
  });
  expect(readdirSync(path)).toEqual(files);
});

test("a LevelDB directory given as path is refused, and still opens with its own engine", async () => {
  const path = temporaryDirectory();
  await fill({ path });
  await expect(open({ path })).rejects.toMatchObject({ code: "UNSUPPORTED_FORMAT" });
  expect(await (await openLevel({ path })).query(Note).count()).toBe(100);
});

test("a directory that has lost its CURRENT file is not taken for a new database", async () => {
  const path = temporaryDirectory();
  await fill({ path });
  rmSync(join(path, "CURRENT"));
  const files = readdirSync(path);
  await expect(openLevel({ path })).rejects.toMatchObject({ code: "CORRUPTION" });
  expect(readdirSync(path)).toEqual(files);
});

test("without classic-level, opening says what to install", async () => {
  expect(await runChild(OPENER, [temporaryDirectory(), "classic-level"])).toBe(
    "MISSING_DEPENDENCY: ancestore/level needs classic-level. Run: npm install classic-level\n",
  );
});
