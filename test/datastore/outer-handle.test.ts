import { setTimeout as sleep } from "node:timers/promises";
import { BeforeSave, Id, Kind, Model, Property } from "ancestore";
import { openTestDatastore } from "ancestore/testing";
import { expect, test } from "vitest";
import { fails } from "../model/failures.js";
import { onEachEngine, open } from "../support/engines.js";

@Kind()
class Note extends Model {
  @Id(String) id = "a";
  @Property(Number) n = 0;
}

const models = [Note];
const key = Note.key("a");
const abort = () => Promise.reject(new RangeError("abort"));

onEachEngine((engine) => {
  test("by default db commits alone inside a transaction's callback", async () => {
    const db = await engine.open({ models });
    await expect(db.transaction(() => db.put(Note.of()).then(abort))).rejects.toThrow("abort");
    expect(await db.has(key)).toBe(true);
  });

  test("with refuse, db reads inside the callback and no way to write works, until the callback ends", async () => {
    const db = await engine.open({ models, outerHandle: "refuse" });
    const view = db.namespace("acme");
    const notes = db.query(Note);
    await db.put(Note.of());
    await db.transaction(async (tx) => {
      await tx.put(Note.of({ n: 1 }));
      await sleep(1);
      expect((await db.get(key))?.n).toBe(0);
      for (const write of [
        () => db.put(Note.of()),
        () => view.createAll([Note.of()]),
        () => db.delete(key),
        () => db.deleteTree(key),
        () => notes.deleteAll(),
        () => db.modify(key, (note) => note.n++),
        () => db.migrate(Note, (note) => note.n++),
        () => db.transaction((inner) => inner.put(Note.of())),
      ])
        await fails(write, "INVALID_ARGUMENT", "Use tx");
    });
    expect((await db.modify(key, (note) => note.n++)).n).toBe(2);
  });

  test("with join, db is the transaction: its reads, its queries, its views and its rollback", async () => {
    const db = await engine.open({ models, outerHandle: "join", cache: true });
    const notes = db.query(Note);
    const work = async () => {
      await db.put(Note.of());
      await db.namespace("acme").put(Note.of());
      await db.transaction(() => db.modify(key, (note) => note.n++));
      return [(await db.get(key))?.n, await notes.count()];
    };
    await expect(db.transaction(() => work().then(abort))).rejects.toThrow("abort");
    expect([await db.has(key), await db.namespace("acme").has(key)]).toEqual([false, false]);
    expect(await db.transaction(work)).toEqual([1, 1]);
    expect(await db.namespace("acme").has(key)).toBe(true);
  });

  test("with join, concurrent transactions each have their own db", async () => {
    const db = await engine.open({ models, outerHandle: "join" });
    await db.put(Note.of());
    const add = async () => {
      const note = (await db.get(key))!;
      await sleep(1);
      await db.put(Note.of({ n: note.n + 1 }));
    };
    await Promise.all(Array.from({ length: 6 }, () => db.transaction(add)));
    expect((await db.get(key))?.n).toBe(6);
  });
});

test("strictModels refuses unless told otherwise, in a test database too", async () => {
  const db = await openTestDatastore({ models, strictModels: true });
  await fails(
    db.transaction(() => db.put(Note.of())),
    "INVALID_ARGUMENT",
  );
  const separate = await open({ models, strictModels: true, outerHandle: "separate" });
  await separate.transaction(() => separate.put(Note.of()));
  await fails(open({ outerHandle: "joined" as never }), "INVALID_ARGUMENT", "outerHandle");
});

test.each(["refuse", "join"] as const)(
  "with %s, db is itself beside the callback and after it",
  async (outerHandle) => {
    const [db, other] = [await open({ models, outerHandle }), await open({ models, outerHandle })];
    let end!: () => void;
    const ended = new Promise<void>((resolve) => (end = resolve));
    let later!: Promise<unknown>;
    const failing = db.transaction(async () => {
      later = ended.then(() => db.put(Note.of({ id: "later" })));
      await other.put(Note.of());
      await sleep(10).then(abort);
    });
    await db.put(Note.of({ id: "beside" }));
    await expect(failing).rejects.toThrow("abort");
    end();
    await later;
    expect([await db.query(Note).count(), await other.query(Note).count()]).toEqual([2, 1]);
  },
);

test("with join, a hook's write through db is rolled back, and a read-only transaction stays so", async () => {
  @Kind()
  class Audited extends Model {
    @BeforeSave() log() {
      return db.put(Note.of());
    }
  }
  const db = await open({ models: [Note, Audited], outerHandle: "join" });
  await expect(db.transaction((tx) => tx.put(Audited.of()).then(abort))).rejects.toThrow("abort");
  await fails(
    db.transaction(() => db.put(Note.of()), { readOnly: true }),
    "READ_ONLY",
  );
  expect(await db.has(key)).toBe(false);
});

test("with join, a callback that outlives its timeout cannot commit its second half", async () => {
  const db = await open({ models, outerHandle: "join" });
  let late!: Promise<unknown>;
  await fails(
    db.transaction(() => (late = sleep(40).then(() => db.put(Note.of()))), { timeout: 5 }),
    "TIMEOUT",
  );
  await fails(late, "CLOSED");
  expect(await db.has(key)).toBe(false);
});
