import {
  BeforeSave,
  CreatedAt,
  Entity,
  Id,
  Key,
  Kind,
  Model,
  Property,
  UpdatedAt,
  Version,
  type Transaction,
} from "ancestore";
import { describe, expect, test } from "vitest";
import { onEachEngine } from "../../support/engines.js";
import { seeded } from "../../support/random.js";
import { Account } from "./models.js";

@Kind()
class Note extends Model {
  @Id({ auto: true }) id!: number;
  @Property({ unique: true }) slug?: string;
  @Property() saves = 0;
  @Version() version!: number;
  @CreatedAt() createdAt!: Date;
  @UpdatedAt() updatedAt!: Date;

  @BeforeSave() async count() {
    this.saves++;
  }
}

const models = [Account, Note];
const A = Account.key("a");
const account = (name: string, balance = 0) => Account.of({ name, balance });
const code = (code: string) => ({ code });

/** Makes `count` callers wait for each other, once. */
function barrier(count: number) {
  let release!: () => void;
  const all = new Promise<void>((resolve) => (release = resolve));
  return () => (--count === 0 && release(), all);
}

onEachEngine((engine) => {
  test("a transaction sees its own writes in gets and queries, and others see them only after it", async () => {
    const db = await engine.open({ models });
    await db.putAll([account("a", 1), account("b", 2), account("c", 3)]);
    const result = await db.transaction(async (tx) => {
      await tx.putAll([account("a", 9), account("d", 4)]);
      await tx.delete(Account.key("b"));
      const note = await tx.create(Note.of({ slug: "x" }));
      expect(await tx.getBy(Note, "slug", "x")).toEqual(note);
      expect(await tx.getAll([A, Account.key("b")])).toEqual([account("a", 9), undefined]);
      expect(await tx.query().count()).toBe(4);
      expect(await db.query(Account).sum("balance")).toBe(6);
      return (await tx.query(Account).orderBy("balance", "desc").all()).map(({ name }) => name);
    });
    expect(result).toEqual(["a", "d", "c"]);
    expect(await db.query(Account).sum("balance")).toBe(16);
  });

  test("paged queries in a transaction agree with a plain model of its writes", async () => {
    const db = await engine.open({ models });
    const random = seeded(4);
    const pick = (below: number) => Math.floor(random() * below);
    const expected = new Map(Array.from({ length: 60 }, (_, i) => [`n${100 + i}`, pick(10)]));
    await db.putAll([...expected].map(([name, balance]) => account(name, balance)));
    await db.transaction(async (tx) => {
      for (let step = 0; step < 120; step++) {
        const [name, balance] = [`n${100 + pick(80)}`, pick(10)];
        if (random() < 0.6) await tx.delete(Account.key(name)).then(() => expected.delete(name));
        else await tx.put(account(name, balance)).then(() => expected.set(name, balance));
        if (step % 10 !== 0) continue;
        const ascending = [...expected]
          .sort(([a, x], [b, y]) => x - y || a.localeCompare(b))
          .map(([name]) => name);
        for (const direction of ["asc", "desc"] as const) {
          const names: string[] = [];
          for (let cursor: string | undefined, more = true; more;) {
            const page = await tx.query(Account).orderBy("balance", direction).page({ limit: 7, cursor });
            names.push(...page.items.map(({ name }) => name));
            [cursor, more] = [page.cursor, page.hasMore];
          }
          expect(names).toEqual(direction === "asc" ? ascending : ascending.toReversed());
        }
      }
    });
    expect(await db.query(Account).count()).toBe(expected.size);
  });

  test("a read-only transaction keeps one snapshot, runs once, and cannot write", async () => {
    const db = await engine.open({ models });
    await db.put(account("a", 1));
    let runs = 0;
    const read = async (tx: Transaction) => {
      runs++;
      await db.put(account("a", 2));
      await expect(tx.put(account("b"))).rejects.toMatchObject(code("READ_ONLY"));
      return [(await tx.get(A))?.balance, await tx.query(Account).sum("balance")];
    };
    expect(await db.transaction(read, { readOnly: true })).toEqual([1, 1]);
    expect(runs).toBe(1);
  });

  test("a throw rolls back the database and the instances", async () => {
    let now = 1000;
    const db = await engine.open({ models, clock: () => now++ });
    const [stored, fresh] = [await db.create(Note.of({ slug: "old" })), Note.of({ slug: "new" })];
    const before = structuredClone([{ ...stored }, { ...fresh }]);
    const failure = new Error("changed my mind");
    const work = async (tx: Transaction) => {
      await tx.putAll([stored, fresh]);
      await tx.put(fresh);
      expect([stored.version, fresh.version, fresh.hasKey]).toEqual([2, 2, true]);
      throw failure;
    };
    await expect(db.transaction(work)).rejects.toBe(failure);
    expect([{ ...stored }, { ...fresh }]).toEqual(before);
    expect(fresh.hasKey).toBe(false);
    expect(await db.query(Note).all()).toEqual([stored]);
    await db.putAll([stored, fresh]);
  });

  test("a lost update is prevented by running the whole callback again", async () => {
    const db = await engine.open({ models });
    await db.put(account("a", 100));
    const bothRead = barrier(2);
    const notes = [Note.of(), Note.of()];
    let runs = 0;
    const deposit = (note: Note) =>
      db.transaction(async (tx) => {
        runs++;
        const { balance } = (await tx.get(A))!;
        await bothRead();
        await tx.create(note);
        await tx.put(account("a", balance + 10));
      });
    await Promise.all(notes.map(deposit));
    expect([runs, (await db.get(A))?.balance]).toEqual([3, 120]);
    expect(await db.getAll(notes.map(({ key }) => key))).toEqual(notes);
    expect(notes.map(({ saves, version }) => [saves, version])).toEqual([
      [1, 1],
      [1, 1],
    ]);
    expect(await db.query(Note).count()).toBe(2);
  });

  test("write skew is prevented", async () => {
    const db = await engine.open({ models });
    await db.putAll([account("a", 50), account("b", 50)]);
    const bothRead = barrier(2);
    const withdraw = (name: string) =>
      db.transaction(async (tx) => {
        const [a, b] = await tx.getAll([A, Account.key("b")]);
        await bothRead();
        if (a!.balance + b!.balance >= 80) await tx.modify(Account.key(name), (own) => (own.balance -= 80));
      });
    await Promise.all([withdraw("a"), withdraw("b")]);
    expect(await db.query(Account).sum("balance")).toBe(20);
  });

  test.each<[string, (tx: Transaction) => Promise<unknown>]>([
    ["a count", (tx) => tx.query(Account).where("balance", ">", 5).count()],
    ["a reverse scan", (tx) => tx.query(Account).orderBy("balance", "desc").first()],
    ["a query over every kind", (tx) => tx.query().first()],
  ])("a phantom conflicts with %s", async (_, look) => {
    const db = await engine.open({ models });
    const allRead = barrier(8);
    const insertIfNone = (name: string) =>
      db.transaction(async (tx) => {
        const found = await look(tx);
        await allRead();
        if (!found) await tx.create(account(name, 10));
      });
    await Promise.all([..."abcdefgh"].map(insertIfNone));
    expect(await db.query(Account).count()).toBe(1);
  });

  test("a delete and an identical create count as a change, and a write elsewhere does not", async () => {
    const db = await engine.open({ models, clock: () => 0 });
    await db.put(account("a", 1));
    const interfering = (interfere: () => Promise<unknown>) =>
      db.transaction(
        async (tx) => {
          await tx.get(A);
          await tx.query(Account).where("balance", ">", 50).all();
          await interfere();
          await tx.put(account("z"));
        },
        { retries: 0 },
      );
    await expect(interfering(() => db.delete(A).then(() => db.put(account("a", 1))))).rejects.toMatchObject(
      code("CONFLICT"),
    );
    await interfering(() => db.put(account("b", 2)));
    expect(await db.has(Account.key("z"))).toBe(true);
  });

  test("when retries run out the error is CONFLICT, and names the entity", async () => {
    const db = await engine.open({ models });
    let runs = 0;
    const doomed = async (tx: Transaction) => {
      await tx.get(A);
      await db.put(account("a", ++runs));
      await tx.put(account("b"));
    };
    await expect(db.transaction(doomed, { retries: 4 })).rejects.toMatchObject({
      code: "CONFLICT",
      message: expect.stringContaining("/Account:a"),
    });
    expect([runs, await db.has(Account.key("b"))]).toEqual([5, false]);
  });

  test("200 concurrent increments of one counter all succeed", async () => {
    const db = await engine.open({ models });
    await db.put(account("a"));
    await Promise.all(Array.from({ length: 200 }, () => db.modify(A, (counter) => counter.balance++)));
    expect((await db.get(A))?.balance).toBe(200);
  });

  test("of concurrent transactions that claim one unique value, one wins", async () => {
    const db = await engine.open({ models });
    const results = await Promise.allSettled(
      Array.from({ length: 10 }, () => db.transaction((tx) => tx.create(Note.of({ slug: "x" })))),
    );
    expect(
      results.map((result) => (result.status === "rejected" ? result.reason.code : "ok")).sort(),
    ).toEqual([...Array(9).fill("UNIQUE_VIOLATION"), "ok"]);
  });

  test("a finished transaction throws when used", async () => {
    const db = await engine.open({ models });
    const tx = await db.transaction((tx) => tx);
    for (const use of [tx.get(A), tx.put(account("a")), tx.query(Account).all(), tx.namespace("n").has(A)]) {
      await expect(use).rejects.toMatchObject(code("CLOSED"));
    }
  });

  test("an abandoned transaction times out, writes nothing, and does not hold up close", async () => {
    const db = await engine.open({ models });
    const note = Note.of();
    const hang = (tx: Transaction) => tx.create(note).then(() => new Promise(() => {}));
    await expect(db.transaction(hang, { timeout: 300 })).rejects.toMatchObject(code("TIMEOUT"));
    expect([note.hasKey, await db.query(Note).count()]).toEqual([false, 0]);
    await db.close();
  });

  test("a write that the callback did not await is committed, or fails the transaction", async () => {
    const db = await engine.open({ models });
    await db.transaction((tx) => void tx.create(Note.of({ slug: "x" })));
    const clash = db.transaction((tx) => {
      void tx.put(account("a"));
      void tx.create(Note.of({ slug: "x" }));
    });
    await expect(clash).rejects.toMatchObject(code("UNIQUE_VIOLATION"));
    expect([await db.query(Note).count(), await db.has(A)]).toEqual([1, false]);
  });

  test("a failed write that the callback catches leaves the rest of the transaction", async () => {
    const db = await engine.open({ models });
    await db.transaction(async (tx) => {
      await tx.create(account("a", 1));
      await expect(tx.createAll([account("b"), account("a")])).rejects.toMatchObject(code("ALREADY_EXISTS"));
      await expect(tx.allocateIds(Note, { size: 1 })).rejects.toMatchObject(code("INVALID_ARGUMENT"));
    });
    expect(await db.query(Account).all()).toEqual([account("a", 1)]);
  });

  test("a transaction keeps its namespace, and tree deletes and inner transactions are part of it", async () => {
    const db = await engine.open({ models });
    const acme = db.namespace("acme");
    await acme.putAll([account("a"), Note.of({ parent: A })]);
    const work = async (tx: Transaction) => {
      expect(await tx.transaction((inner) => inner.deleteTree(A))).toBe(2);
      throw new Error("undo");
    };
    await expect(acme.transaction(work)).rejects.toThrow("undo");
    expect([await acme.query().count(), await db.query().count()]).toEqual([2, 0]);
  });

  test("a failure that nobody awaited fails the transaction however early it comes, and a caught one does not", async () => {
    const db = await engine.open({ models });
    await db.put(account("a"));
    const forgetful = db.transaction(async (tx) => {
      void tx.create(account("a"));
      await tx.put(account("b"));
      await tx.query(Account).all();
    });
    await expect(forgetful).rejects.toMatchObject(code("ALREADY_EXISTS"));
    await db.transaction((tx) => void (tx.create(account("a")).catch(() => {}), tx.put(account("c"))));
    expect((await db.query(Account).all()).map(({ name }) => name)).toEqual(["a", "c"]);
  });

  test("concurrent calls of modify within one transaction lose no update", async () => {
    const db = await engine.open({ models });
    await db.put(account("a"));
    await db.transaction((tx) => Promise.all([1, 2, 3].map(() => tx.modify(A, (own) => own.balance++))));
    expect((await db.get(A))?.balance).toBe(3);
  });

  test("an inner transaction can be read-only, and none of its writes outlive its throw", async () => {
    const db = await engine.open({ models });
    await db.transaction(async (tx) => {
      const inner = tx.transaction((view) => view.namespace("n").put(account("a")), { readOnly: true });
      await expect(inner).rejects.toMatchObject(code("READ_ONLY"));
      await tx.put(account("b"));
    });
    const halfDone = (inner: Transaction) =>
      inner.put(account("c")).then(() => Promise.reject(new Error("inner")));
    await expect(db.transaction((tx) => tx.transaction(halfDone).catch(() => {}))).rejects.toThrow("inner");
    expect(await db.query(Account).all()).toEqual([account("b")]);
  });

  test("modify returns the stored entity, and refuses a missing one or another key", async () => {
    const db = await engine.open({ models });
    await expect(db.modify(A, () => {})).rejects.toMatchObject(code("NOT_FOUND"));
    await db.put(account("a", 1));
    expect(await db.modify(A, async (stored) => (stored.balance += 1))).toEqual(account("a", 2));
    await expect(db.modify(A, (stored) => (stored.name = "b"))).rejects.toMatchObject(code("INVALID_KEY"));
    await expect(db.modify(A, () => account("b"))).rejects.toMatchObject(code("INVALID_KEY"));
  });

  describe("@Version", () => {
    test("counts writes, and a stale copy can be neither written nor deleted", async () => {
      const db = await engine.open({ models });
      const stale = await db.create(Note.of());
      const fresh = await db.update((await db.get(stale.key))!);
      expect([stale.version, fresh.version]).toEqual([1, 2]);
      for (const write of [() => db.update(stale), () => db.put(stale), () => db.delete(stale)]) {
        await expect(write()).rejects.toMatchObject(code("CONFLICT"));
      }
      expect(stale.version).toBe(1);
      expect((await db.update(await db.load(stale))).version).toBe(3);
    });

    test("of concurrent updates from one version, one wins", async () => {
      const db = await engine.open({ models });
      const { id } = await db.create(Note.of());
      const results = await Promise.allSettled(
        Array.from({ length: 10 }, () => db.update(Note.of({ id, version: 1 }))),
      );
      expect(results.filter(({ status }) => status === "fulfilled")).toHaveLength(1);
    });

    test("notices a re-created entity, and a write made without the model", async () => {
      const db = await engine.open({ models });
      const first = await db.create(Note.of({ id: 1 }));
      await db.delete(first.key);
      await expect(db.put(first)).rejects.toMatchObject(code("CONFLICT"));
      const second = await db.create(Note.of({ id: 1 }));
      await expect(db.update(first)).rejects.toMatchObject(code("CONFLICT"));
      await db.put(new Entity(Key.of("Note", 1), { version: 1, slug: "edited" }));
      await expect(db.update(second)).rejects.toMatchObject(code("CONFLICT"));
    });

    test("an instance that claims no version overwrites, and the count goes on", async () => {
      const db = await engine.open({ models });
      await db.create(Note.of({ id: 1 }));
      expect((await db.put(Note.of({ id: 1 }))).version).toBe(2);
    });
  });
});
