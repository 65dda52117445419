import { expect, test } from "vitest";
import { temporaryDirectory } from "../../support/engines.js";
import { actors } from "./actors.js";
import { describeUnder, IN_CONTAINER } from "./launchers.js";
import { Note, within } from "./notes.js";

const start = actors("programs/neighbour.ts");

describeUnder(IN_CONTAINER, "unshare and user namespaces", "containers that share an LMDB directory", () => {
  test("a second with the same process id is LOCKED, and the first keeps its snapshot and its writes", async () => {
    const path = temporaryDirectory();
    const first = start(["hold", path], IN_CONTAINER);
    await first.paused();
    for (const part of ["open", "open-read-only", "compact"])
      expect(await start([part, path], IN_CONTAINER).finished()).toMatch(/^LOCKED: .*same process id, 1\b/);
    first.resume();
    expect(await first.finished()).toBe("1 in the snapshot, 51 now");
    expect(await start(["open", path], IN_CONTAINER).finished()).toBe("ok");
    expect(await within(path, (db) => db.check())).toMatchObject({ ok: true, entities: 51 });
  });

  test("one that was killed starts again with the same id, while another process has the directory open", async () => {
    const path = temporaryDirectory();
    await within(path, async (db) => {
      const first = start(["hold", path], IN_CONTAINER);
      await first.paused();
      await first.kill();
      expect(await start(["open", path], IN_CONTAINER).finished()).toBe("ok");
      expect(await db.query(Note).count()).toBe(1);
    });
  });
});
