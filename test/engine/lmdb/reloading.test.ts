import { expect, test, vi } from "vitest";
import { temporaryDirectory } from "../../support/engines.js";

test("a directory opens again after a test runner has reset its modules", async () => {
  const path = temporaryDirectory();
  for (const count of [1, 2]) {
    vi.resetModules();
    const { Datastore, Entity, Key } = await import("ancestore");
    const db = await Datastore.open({ path });
    await db.put(new Entity(Key.of("Note", count), {}));
    expect(await db.query("Note").count()).toBe(count);
    await db.close();
  }
});
