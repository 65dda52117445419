import { Entity, Key } from "ancestore";
import { level } from "ancestore/level";
import { ClassicLevel } from "classic-level";
import { expect, onTestFinished, test, vi } from "vitest";
import { open, temporaryDirectory } from "../../support/engines.js";

const thing = (id: number, length = 10) => new Entity(Key.of("Thing", id), { bytes: new Uint8Array(length) });

/** The next batch reaches the log and is then reported as failed, as when its sync fails. */
function failNextSync(): void {
  const batch = ClassicLevel.prototype.batch as () => ReturnType<ClassicLevel["batch"]>;
  const spy = vi.spyOn(ClassicLevel.prototype, "batch").mockImplementationOnce(function (this: ClassicLevel) {
    const chained = batch.call(this);
    const write = chained.write.bind(chained);
    return Object.assign(chained, { write: () => write().then(() => Promise.reject(new Error("IO error"))) });
  });
  onTestFinished(() => spy.mockRestore());
}

test("a reopening ends the open snapshots with a reason, and every handle goes on", async () => {
  const engine = level({ path: temporaryDirectory() });
  const [first, second] = [await open({ engine }), await open({ engine })];
  await first.put(thing(1));
  const report = second.transaction(
    async (tx) => {
      await tx.get(Key.of("Thing", 1));
      failNextSync();
      // Long enough to span several blocks of the log.
      const batch = Array.from({ length: 100 }, (_, i) => thing(2 + i, 1000));
      await expect(first.putAll(batch)).rejects.toMatchObject({ code: "OUTCOME_UNKNOWN" });
      return tx.query("Thing").all();
    },
    { readOnly: true },
  );
  await expect(report).rejects.toMatchObject({
    code: "ENGINE_FAILURE",
    message: expect.stringContaining("was reopened"),
  });
  await second.put(thing(200));
  expect(await first.query("Thing").count()).toBe(102);
});

test("closing a connection twice leaves another working", async () => {
  const engine = level({ path: temporaryDirectory() });
  const db = await open({ engine });
  const connection = await engine.open({ readOnly: false });
  await Promise.all([connection.close(), connection.close()]);
  await db.put(thing(1));
  expect(await db.query("Thing").count()).toBe(1);
});
