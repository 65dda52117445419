import { describe, expect, test } from "vitest";
import { bundleWorker, Victim } from "../../../scripts/crash-round.js";
import { activitiesOn, Counter, ENGINES, Item, Ticket, verify } from "../../../scripts/crash-workload.js";
import { open, temporaryDirectory } from "../../support/engines.js";

const victimOn = (engine: (typeof ENGINES)[number]) =>
  Victim.create(bundleWorker(temporaryDirectory()), engine, temporaryDirectory());

describe.each(ENGINES)("on %s", (engine) => {
  // A kill cannot tell a synced write from another, so one activity is enough there.
  const activities = engine === "lmdb-unsynced" ? (["batches"] as const) : activitiesOn(engine);
  test.each(activities)("a kill during %s loses nothing that was acknowledged", async (activity) => {
    const victim = await victimOn(engine);
    for (const bystander of [false, true])
      await victim.survive({
        activity,
        bystander,
        rival: bystander,
        delay: Math.random() * 100,
        after: "first acknowledgement",
      });
    expect(victim.acknowledged.length).toBeGreaterThanOrEqual(2);
  });
});

test("the verification notices a lost batch, a repeated id and a partial batch", async () => {
  const { path } = await victimOn("lmdb");
  const db = await open({ path, models: [Item, Counter, Ticket] });
  await verify(db, []);
  await expect(verify(db, [{ batch: 26 }])).rejects.toThrow("Batch 26 was lost");
  await expect(verify(db, [{ range: [1, 3] }, { range: [3, 5] }])).rejects.toThrow("handed out twice");
  await db.delete(Item.key("3/7"));
  await expect(verify(db, [])).rejects.toThrow("not exactly those of the latest batches");
});
