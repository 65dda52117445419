import { Entity, Id, Index, Key, Kind, Model, Property } from "ancestore";
import { postgres } from "ancestore/postgres";
import pg from "pg";
import { expect, onTestFinished, test, vi } from "vitest";
import { freshTable, open } from "../../support/engines.js";
import { Account } from "../../store/transactions/models.js";
import { describeWithPostgres, sharedUrl, times } from "./server.js";

async function bank(accounts: number, poolSize?: number) {
  const engine = postgres({ connectionString: sharedUrl(), table: freshTable(), poolSize });
  const db = await open({ engine, models: [Account] });
  await db.putAll(Array.from({ length: accounts }, (_, i) => Account.of({ name: `${i}`, balance: i })));
  return db;
}

describeWithPostgres("concurrent work on PostgreSQL", () => {
  test("the gets of one tick travel as one statement, and each gets its own answer", async () => {
    const db = await bank(60);
    const query = vi.spyOn(pg.Client.prototype, "query");
    onTestFinished(() => query.mockRestore());
    const found = await times(64, (i) => db.get(Account.key(`${63 - i}`)));
    expect(query).toHaveBeenCalledTimes(1);
    expect(found.map((account) => account?.balance)).toEqual(
      found.map((_, i) => (i < 4 ? undefined : 63 - i)),
    );
  });

  test("a commit too large for one statement is sent in several, and is stored whole or not at all", async () => {
    const db = await bank(0);
    const page = (id: number) =>
      new Entity(Key.of("Page", id), { bytes: new Uint8Array(1_500_000).fill(id) });
    await db.create(page(7));
    await expect(db.createAll([1, 2, 3, 4, 7].map(page))).rejects.toMatchObject({ code: "ALREADY_EXISTS" });
    expect(await db.query("Page").count()).toBe(1);
    await db.createAll([1, 2, 3, 4, 5].map(page));
    expect((await db.query("Page").keys()).map(({ id }) => id)).toEqual([1, 2, 3, 4, 5, 7]);
  });

  test.each([1, 2])("100 transactions can be open at once on a pool of %i", async (poolSize) => {
    const db = await bank(100, poolSize);
    const waiting: (() => void)[] = [];
    const allOpen = () =>
      new Promise<void>((resolve) => waiting.push(resolve) >= 100 && waiting.forEach((wake) => wake()));
    await times(100, (i) =>
      db.modify(Account.key(`${i}`), async (account) => {
        await allOpen();
        account.balance = 1;
      }),
    );
    expect(await db.query(Account).sum("balance")).toBe(100);
  });

  test.each([1, 2])("loops, queries and transactions nest on a pool of %i", async (poolSize) => {
    const db = await bank(2, poolSize);
    await times(3, async () => {
      for await (const { key } of db.query(Account)) {
        await db.transaction(async (tx) => {
          const account = (await tx.get(key))!;
          expect([await db.query(Account).count(), await db.has(key)]).toEqual([2, true]);
          account.balance += 10;
          await tx.put(account);
        });
      }
    });
    expect((await db.query(Account).all()).map(({ balance }) => balance)).toEqual([30, 31]);
  });

  test("of transactions on several handles that each fill an empty range, one does", async () => {
    const engine = postgres({ connectionString: sharedUrl(), table: freshTable() });
    const handles = await times(4, () => open({ engine, models: [Account] }));
    for (let balance = 0; balance < 5; balance++) {
      await times(4, (i) =>
        handles[i].transaction(async (tx) => {
          if ((await tx.query(Account).where("balance", "=", balance).count()) === 0)
            await tx.create(Account.of({ name: `${balance}/${i}`, balance }));
        }),
      );
    }
    expect((await handles[0].query(Account).all()).map(({ balance }) => balance)).toEqual([0, 1, 2, 3, 4]);
  });

  test("an index built while other handles write misses none of their entities", async () => {
    @Kind("Item")
    class Item extends Model {
      @Id() id!: number;
      @Property() shelf = 0;
      @Property() rank = 0;
    }
    @Kind("Item")
    @Index("shelf", "-rank")
    class RankedItem extends Model {
      @Id() id!: number;
      @Property() shelf = 0;
      @Property() rank = 0;
    }
    const engine = postgres({ connectionString: sharedUrl(), table: freshTable() });
    const writers = await times(3, () => open({ engine, models: [Item] }));
    await writers[0].putAll(Array.from({ length: 600 }, (_, i) => Item.of({ id: 2 * i + 1 })));

    let [building, writes] = [true, 0];
    const writing = times(3, async (i) => {
      while (building) {
        const id = 1 + ((++writes * 37) % 1200);
        await (writes % 5 ? writers[i].put(Item.of({ id, rank: writes })) : writers[i].delete(Item.key(id)));
      }
    });
    const db = await open({ engine, models: [RankedItem], strict: true }).finally(() => (building = false));
    await writing;

    expect(writes).toBeGreaterThan(3);
    expect(await db.check()).toMatchObject({ ok: true, problems: [] });
    const ranked = await db.query(RankedItem).where("shelf", "=", 0).orderBy("rank", "desc").keys();
    expect(ranked).toHaveLength(await db.query(RankedItem).count());
  });
});
