import { defineModel, Model } from "ancestore";
import { expect, test } from "vitest";
import { onEachEngine } from "../support/engines.js";
import { seeded } from "../support/random.js";

class Token extends Model {
  id!: number;
  group!: number;
  until!: Date;
}
defineModel(Token, { id: "id", properties: { group: {} }, expiresAt: "until" });

const token = (id: number, until = 5000) => Token.of({ id, group: id % 2, until: new Date(until) });
const tokens = Array.from({ length: 1200 }, (_, i) => i + 1);

onEachEngine((engine) => {
  test("a count agrees with the keys, through expiry, limits, namespaces and a transaction's own writes", async () => {
    const random = seeded(3);
    let now = 0;
    const db = await engine.open({ models: [Token], clock: () => now, sweepEvery: false });
    await db.putAll(tokens.map((id) => token(id, 1 + Math.floor(random() * 1000))));
    await db.namespace("other").putAll([token(1, 1), token(2, 2)]);
    for (now of [0, 2, 12, 30, 400]) {
      await db.transaction(async (tx) => {
        await tx.putAll([token(2000 + now), token(3000 + now, now)]);
        await tx.delete(Token.key(1 + now));
        for (const all of [db.query(Token), tx.query(Token)])
          for (const query of [all, all.where("group", "=", 1), all.where("group", ">=", 0)])
            for (const slice of [query, query.limit(590), query.offset(500).limit(200)])
              expect(await slice.count()).toBe((await slice.keys()).length);
      });
    }
  });

  test("a transaction that has counted conflicts with a change in the number, and with no other", async () => {
    const db = await engine.open({ models: [Token], clock: () => 0 });
    await db.putAll(tokens.map((id) => token(id)));
    const countsSeen = async (meanwhile: () => Promise<unknown>, limit = 5000) => {
      const seen: number[] = [];
      await db.transaction(async (tx) => {
        if (seen.push(await tx.query(Token).where("group", "=", 1).limit(limit).count()) === 1)
          await meanwhile();
        await tx.put(token(9000));
      });
      return seen;
    };
    expect(await countsSeen(() => db.put(token(2001)))).toEqual([600, 601]);
    expect(await countsSeen(() => db.put(token(1, 6000)))).toEqual([601]);
    expect(await countsSeen(() => db.deleteAll(tokens.map((id) => Token.key(id))), 200)).toEqual([200, 1]);
  });
});
