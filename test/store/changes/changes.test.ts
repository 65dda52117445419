import {
  defineModel,
  Entity,
  Key,
  Model,
  type Change,
  type Datastore,
  type DatastoreOptions,
} from "ancestore";
import { expect, test } from "vitest";
import { TABLE } from "../../../src/codec/row-keys.js";
import { runChild } from "../../support/child.js";
import { onEachEngine, open, temporaryDirectory } from "../../support/engines.js";
import { flipped, tap } from "../upkeep/rows.js";

class Note extends Model {
  declare id: number;
  declare text: string | undefined;
  declare until: Date | undefined;
}
defineModel(Note, { id: "id", properties: { text: { unique: true } }, expiresAt: "until" });

const changes = { retain: { age: 1000 } };
const note = (id: number, text?: string) => Note.of({ id, text });
const notes = (first: number, count: number) => Array.from({ length: count }, (_, i) => note(first + i));
const upTo = (last: number) => Array.from({ length: last }, (_, i) => i + 1);
const offsets = (list: Change[]) => list.map(({ offset }) => offset);
const TRIMMED = { code: "CHANGES_TRIMMED" };
const INVALID = { code: "INVALID_ARGUMENT" };

async function take(feed: AsyncIterable<Change>, count: number): Promise<Change[]> {
  const taken: Change[] = [];
  for await (const change of feed) if (taken.push(change) === count) break;
  return taken;
}

/** Each change that `work` logs, in words. */
async function logged(db: Datastore, work: () => Promise<unknown>): Promise<string[]> {
  const after = await db.lastChangeOffset();
  await work();
  const count = (await db.lastChangeOffset()) - after;
  return (count ? await take(db.changes({ after }), count) : []).map(({ type, key }) => `${type} ${key.id}`);
}

onEachEngine((engine) => {
  async function start(options: DatastoreOptions = { changes }) {
    const clock = { time: 0, now: () => clock.time };
    const raw = tap(await engine.locate());
    const reopen = (more: DatastoreOptions = {}) =>
      open({ engine: raw.engine, models: [Note], clock, sweepEvery: false, ...more });
    return { clock, raw, reopen, db: await reopen(options) };
  }

  test("a reader replays, then follows concurrent writers with no gap or repeat", async () => {
    const { db } = await start();
    await db.putAll(notes(1, 150));
    const reading = take(db.changes(), 210);
    await Promise.all(
      upTo(6).map(async (writer) => {
        for (const each of notes(writer * 1000, 10)) await db.put(each);
      }),
    );
    const seen = await reading;
    expect(offsets(seen)).toEqual(upTo(210));
    expect(new Set(seen.map(({ key }) => key.id)).size).toBe(210);
  });

  test("a change holds the entity as it was written then, and the time", async () => {
    const { db, clock } = await start();
    await db.put(note(1, "first"));
    clock.time = 7;
    await db.put(note(1, "second"));
    await db.delete(Note.key(1));
    const seen = await take(db.changes({ kind: Note }), 3);
    expect(seen).toMatchObject([
      { type: "create", time: new Date(0), entity: { text: "first" } },
      { type: "update", time: new Date(7), entity: { text: "second" } },
      { type: "delete", entity: undefined },
    ]);
    expect(seen[0]!.entity).toBeInstanceOf(Note);
    expect(seen[2]!.key.equals(Note.key(1))).toBe(true);
  });

  test("every way to write is logged", async () => {
    const { db, clock } = await start();
    const ways: [() => Promise<unknown>, ...string[]][] = [
      [() => db.create(note(1)), "create 1"],
      [() => db.createAll(notes(2, 2)), "create 2", "create 3"],
      [() => db.update(note(1)), "update 1"],
      [() => db.updateAll([note(2)]), "update 2"],
      [() => db.putAll(notes(3, 2)), "update 3", "create 4"],
      [() => db.modify(Note.key(1), (found) => (found.text = "x")), "update 1"],
      [
        () => db.transaction((tx) => Promise.all([tx.delete(Note.key(4)), tx.put(note(5))])),
        "delete 4",
        "create 5",
      ],
      [() => db.delete(Note.key(1)), "delete 1"],
      [() => db.deleteAll([Note.key(2)]), "delete 2"],
      [() => db.deleteTree(Note.key(3)), "delete 3"],
      [() => db.migrate(Note, (found) => (found.text = "y")), "update 5"],
      [() => db.query(Note).deleteAll(), "delete 5"],
      [() => db.put(Note.of({ id: 6, until: new Date(1) })), "create 6"],
      [() => ((clock.time = 1), db.sweep()), "delete 6"],
    ];
    for (const [work, ...expected] of ways) expect(await logged(db, work)).toEqual(expected);
  });

  test("a commit that writes a key several times logs the net effect", async () => {
    const { db } = await start();
    expect(await logged(db, () => db.putAll([note(1), note(1, "again")]))).toEqual(["create 1"]);
    const transaction = () =>
      db.transaction(async (tx) => {
        await tx.createAll([note(2), note(3)]);
        await tx.update(note(2, "again and again"));
        await tx.delete(Note.key(3));
      });
    expect(await logged(db, transaction)).toEqual(["create 2"]);
  });

  test("failed writes, and those that change no entity, are not logged", async () => {
    const { db } = await start();
    await db.put(note(1, "taken"));
    const failures = [
      () => db.createAll([note(2), note(1)]),
      () => db.putAll([note(2), note(3, "taken")]),
      () => db.update(note(2)),
      () => db.transaction((tx) => tx.put(note(2)).then(() => expect.unreachable())),
    ];
    for (const fail of failures) await expect(fail()).rejects.toThrow();
    await db.delete(Note.key(9));
    await db.allocateIds(Note, { size: 5 });
    await db.check({ repair: true });
    expect(await db.lastChangeOffset()).toBe(1);
  });

  test("after a restart without the option, writes are still logged and a reader resumes", async () => {
    const { db: first, reopen } = await start();
    await first.putAll(notes(1, 3));
    await first.close();
    const db = await reopen();
    await db.put(note(4));
    expect(offsets(await take(db.changes({ after: 2 }), 2))).toEqual([3, 4]);
    await expect(db.changes({ after: 5 }).next()).rejects.toMatchObject(INVALID);
  });

  test("a reader can keep to a kind, an ancestor or a namespace", async () => {
    const { db } = await start();
    const root = Key.of("Book", 1);
    const keys = [root, Key.of("Book", 10), root.child("Note", 1), Key.of("Note", 2)];
    await db.namespace("acme").putAll(keys.map((key) => new Entity(key)));
    await db.putAll(keys.map((key) => new Entity(key)));
    await db.namespace("acme").delete(root);
    expect(offsets(await take(db.changes({ kind: Note }), 4))).toEqual([3, 4, 7, 8]);
    expect(offsets(await take(db.changes({ ancestor: root }), 2))).toEqual([5, 7]);
    expect(offsets(await take(db.changes({ ancestor: root, kind: "Note" }), 1))).toEqual([7]);
    expect(offsets(await take(db.namespace("acme").changes(), 5))).toEqual([1, 2, 3, 4, 9]);
  });

  test.each(["signal", "close"])("%s ends a reader, whether it waits or has more to give", async (how) => {
    const { db } = await start();
    await db.putAll(notes(1, 3));
    const controller = new AbortController();
    const busy = db.changes({ signal: controller.signal });
    const waiting = db.changes({ after: 3, signal: controller.signal }).next();
    await busy.next();
    if (how === "signal") controller.abort();
    else await db.close();
    expect([(await waiting).done, (await busy.next()).done]).toEqual([true, true]);
  });

  test("retention by age trims old changes, and a reader that needs them is told", async () => {
    const { db, clock } = await start();
    await db.putAll(notes(1, 120));
    const slow = db.changes();
    await slow.next();
    clock.time = 500;
    await db.put(note(1));
    clock.time = 1000;
    expect((await db.sweep()).changes).toBe(0);
    clock.time = 1001;
    expect((await db.sweep()).changes).toBe(120);
    await expect(take(slow, 120)).rejects.toMatchObject(TRIMMED);
    await expect(db.changes({ after: 119 }).next()).rejects.toMatchObject(TRIMMED);
    for (const after of [120, undefined])
      expect(offsets(await take(db.changes({ after }), 1))).toEqual([121]);

    clock.time = 9999;
    await db.sweep();
    await expect(db.changes({ after: 120 }).next()).rejects.toMatchObject(TRIMMED);
    await db.put(note(1));
    expect(offsets(await take(db.changes({ after: 121 }), 1))).toEqual([122]);
  });

  test("retention by size keeps the newest changes that fit, even when sweeps overlap", async () => {
    const { db } = await start({ changes: { retain: { bytes: 2000 } } });
    for (let round = 1; round <= 4; round++) {
      await db.putAll(notes(1, 100));
      await Promise.all([db.sweep(), db.put(note(1)), db.sweep()]);
      await db.sweep();
      const { entries, bytes } = (await db.stats()).changes;
      expect(bytes).toBeLessThanOrEqual(2000);
      expect(bytes).toBeGreaterThan(1900);
      expect(offsets(await take(db.changes(), entries)).at(-1)).toBe(round * 101);
    }
  });

  test("turning the log off erases it, and no reader steps over the writes that it missed", async () => {
    const { db: on, reopen } = await start();
    await on.putAll(notes(1, 2));
    await on.close();
    const off = await reopen({ changes: false });
    const whileOff = await off.lastChangeOffset();
    await off.put(note(3));
    expect((await off.stats()).changes).toEqual({ entries: 0, bytes: 0 });
    await expect(off.changes().next()).rejects.toMatchObject(INVALID);
    await off.close();

    const db = await reopen({ changes });
    expect(await logged(db, () => db.put(note(4)))).toEqual(["create 4"]);
    for (const after of [0, 2, whileOff])
      await expect(db.changes({ after }).next()).rejects.toMatchObject(TRIMMED);
    expect((await db.changes().next()).value?.key.id).toBe(4);
  });

  test("offset 0 is refused when the data is older than the log", async () => {
    const { db: before, reopen } = await start({});
    await before.put(note(1));
    await before.close();
    const db = await reopen({ changes });
    await db.put(note(2));
    await expect(db.changes({ after: 0 }).next()).rejects.toMatchObject(TRIMMED);
  });

  test("a damaged entry is reported after the sound ones, and a reader can resume past it", async () => {
    const { db, raw } = await start();
    await db.putAll(notes(1, 3));
    await raw.write(flipped((await raw.rows(TABLE.changes))[2]!));
    const feed = db.changes();
    expect((await feed.next()).value?.offset).toBe(1);
    await expect(feed.next()).rejects.toMatchObject({ code: "CORRUPTION" });
    expect(offsets(await take(db.changes({ after: 2 }), 1))).toEqual([3]);
  });
});

test("mistaken options are refused, and do not erase the log", async () => {
  const path = temporaryDirectory();
  const db = await open({ path, changes });
  await db.put(new Entity(Key.of("A", 1)));
  for (const bad of [null, 0, true, {}, { retain: {} }, { retain: { age: 0 } }, { retain: { days: 1 } }])
    await expect(open({ path, changes: bad as never })).rejects.toMatchObject(INVALID);
  for (const bad of [
    { after: -1 },
    { after: "1" },
    { kind: 1 },
    { signal: new AbortController() },
    { since: 1 },
  ])
    await expect(db.changes(bad as never).next()).rejects.toMatchObject(INVALID);
  expect((await db.stats()).changes.entries).toBe(1);
});

test("a handle that was open before the log was turned on logs its writes", async () => {
  const path = temporaryDirectory();
  const [plain, transacting] = [await open({ path }), await open({ path })];
  const db = await open({ path, changes });
  expect(await logged(db, () => plain.put(new Entity(Key.of("A", 1))))).toEqual(["create 1"]);
  expect(await logged(db, () => transacting.transaction((tx) => tx.delete(Key.of("A", 1))))).toEqual([
    "delete 1",
  ]);
});

test("a reader follows other processes, and gets each one's commits whole and in order", async () => {
  const path = temporaryDirectory();
  const db = await open({ path, changes: { retain: { bytes: 1e9 } } });
  const writers = ["A", "B"].map((name) =>
    runChild(new URL("writer.ts", import.meta.url), [path, name, "40"]),
  );
  const [seen] = await Promise.all([take(db.changes(), 160), ...writers]);
  expect(offsets(seen)).toEqual(upTo(160));
  for (let i = 0; i < 160; i += 2) expect(seen[i + 1]!.key.kind).toBe(seen[i]!.key.kind);
  for (const name of ["A", "B"]) {
    const values = seen
      .filter(({ key }) => key.kind === name)
      .map(({ entity }) => (entity as Entity).properties.n);
    expect(values).toEqual(upTo(40).flatMap((n) => [n, n]));
  }
});

test("a log with no bound is refused, and the message shows one", async () => {
  const opening = open({ path: temporaryDirectory(), changes: true as never });
  await expect(opening).rejects.toMatchObject({ ...INVALID, message: expect.stringContaining("retain") });
});
