import {
  AfterDelete,
  AfterSave,
  BeforeSave,
  changedFields,
  Entity,
  Id,
  Key,
  Kind,
  Model,
  Property,
  Subkind,
} from "ancestore";
import { beforeEach, expect, test } from "vitest";
import { fails } from "../../model/failures.js";
import { onEachEngine, open } from "../../support/engines.js";
import { importRecipe } from "../../support/recipes.js";
import { collectWarnings } from "../../support/warnings.js";

let log: unknown[] = [];
beforeEach(() => void (log = []));

@Kind()
class Mail extends Model {
  @Id(Number, { auto: true }) id!: number;
  @Property(Number) n = 0;
  @AfterSave() async sent() {
    await null;
    if (this.n < 0) throw new RangeError("bounced");
    log.push(`saved ${this.id}`);
  }
  @AfterDelete() gone() {
    log.push(`deleted ${this.id}`);
  }
}

@Subkind()
class Urgent extends Mail {
  @AfterSave() page() {
    log.push("paged");
  }
}

const models = [Urgent];

onEachEngine((engine) => {
  test("hooks run once after a write that succeeded, and not after one that failed or found nothing", async () => {
    const db = await engine.open({ models });
    const mail = await db.create(Urgent.of());
    await fails(db.create(Mail.of({ id: 1 })), "ALREADY_EXISTS");
    await db.migrate(Mail, () => {});
    await db.putAll([2, 3].map((id) => Mail.of({ id })));
    await Promise.all([
      db.deleteAll([mail, mail.key]),
      db.delete(mail),
      db.delete(Mail.key(2)),
      db.delete(Mail.key(9)),
    ]);
    await db.query(Mail).deleteAll();
    expect(log.slice(0, 4)).toEqual(["saved 1", "paged", "saved 2", "saved 3"]);
    expect(log.slice(4).sort()).toEqual(["deleted 1", "deleted 2", "deleted 3"]);
  });

  test("in a transaction they wait for the outermost commit, and skip a run that was retried or rolled back", async () => {
    const db = await engine.open({ models });
    const counter = Key.of("Counter", 1);
    let runs = 0;
    await db.transaction(async (tx) => {
      const run = ++runs;
      await tx.get(counter);
      await tx.namespace("acme").transaction((inner) => inner.put(Mail.of({ id: run })));
      tx.afterCommit(() => log.push(`run ${run}`));
      await tx
        .transaction((inner) => (inner.afterCommit(() => log.push("inner")), Promise.reject(new Error())))
        .catch(() => {});
      if (run === 1) await db.put(new Entity(counter));
      expect(log).toEqual([]);
    });
    const undone = db.transaction(
      async (tx) => (
        await tx.put(Mail.of()),
        tx.afterCommit(() => log.push("no")),
        Promise.reject(new Error("undo"))
      ),
    );
    await expect(undone).rejects.toThrow("undo");
    expect(log).toEqual(["saved 2", "run 2"]);
  });
});

test("outside a transaction afterCommit runs at once, and on a finished one it is refused", async () => {
  const db = await open();
  db.afterCommit(() => log.push("now"));
  expect(log).toEqual(["now"]);
  const [tx] = await db.transaction((inner) => [inner]);
  await fails(() => tx!.afterCommit(() => {}), "CLOSED");
});

test.each(["join", "refuse"] as const)(
  "under %s, db.afterCommit waits too, and db is itself again in the hook",
  async (outerHandle) => {
    const db = await open({ models, outerHandle });
    await db.transaction(() => {
      db.afterCommit(() => db.put(Mail.of({ id: 7 })));
      log.push("callback");
    });
    expect(log).toEqual(["callback", "saved 7"]);
  },
);

test("a throw goes to onError or to a warning, leaves the write, and stops no other hook", async () => {
  const db = await open({ models, onError: (error) => log.push(error) });
  await db.putAll([Mail.of({ id: 1, n: -1 }), Mail.of({ id: 2 })]);
  expect([log, await db.has(Mail.key(1))]).toEqual([[new RangeError("bounced"), "saved 2"], true]);
  const warnings = collectWarnings();
  await (await open({ models })).put(Mail.of({ n: -1 }));
  expect(warnings).toEqual([expect.stringContaining("bounced")]);
});

test("changedFields lets a hook hash a password once, and tells an after hook what the save changed", async () => {
  class Address {
    @Property(String) city = "";
  }
  @Kind()
  class User extends Model {
    @Property(String) password!: string;
    @Property([String]) roles: string[] = [];
    @Property(() => Address) home: Address = { city: "Oslo" };
    @Property(Key, { references: () => User }) friend = User.key(9);
    @BeforeSave() async hash() {
      if (changedFields(this)?.includes("password") ?? true) this.password = `#${this.password}`;
    }
    @AfterSave() report() {
      log.push(changedFields(this));
    }
  }
  const db = (await open({ models: [User], cache: true })).namespace("acme");
  const user = await db.update(await db.create(User.of({ password: "a" })));
  const loaded = (await db.get(user.key))!;
  loaded.roles.push("admin");
  loaded.home.city = "Bergen";
  await db.update(loaded);
  loaded.password = "b";
  await db.transaction((tx) => tx.update(loaded).then(() => Promise.reject(new Error()))).catch(() => {});
  await db.update(loaded);
  expect([(await db.load(user)).password, changedFields(user)]).toEqual(["#b", []]);
  expect(log).toEqual([undefined, [], ["roles", "home"], ["password"]]);
});

test("changedFields refuses a model that keeps nothing to compare with", async () => {
  @Kind()
  class Plain extends Model {}
  await fails(() => changedFields(Plain.of()), "INVALID_ARGUMENT", "save hook");
});

test("the outbox recipe in the docs sends what was committed, even if the first sender fails", async () => {
  const { Outgoing, enqueue, drain } = await importRecipe("docs/guides/transactions.md", "function drain");
  const db = await open({ models: [Outgoing], strictModels: true, onError: () => {} });
  const send = async (text: string) => void log.push(text);
  await db.transaction((tx) => enqueue(db, tx, "late", () => Promise.reject(new Error("down"))));
  await db
    .transaction((tx) => enqueue(db, tx, "never", send).then(() => Promise.reject(new Error())))
    .catch(() => {});
  await drain(db, send);
  await db.transaction((tx) => enqueue(db, tx, "at once", send));
  expect([log, await db.query(Outgoing).count()]).toEqual([["late", "at once"], 0]);
});
