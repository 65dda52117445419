import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, test } from "vitest";
import { temporaryDirectory } from "../../support/engines.js";
import { actors } from "./actors.js";
import { describeUnder, withFailing, withSmallDisk } from "./launchers.js";

const start = actors("programs/failed-writes.ts");
const ENGINES = ["level", "lmdb"];
const INTACT = { lost: 0, revived: 0, sound: true };
const RECOVERED = { whenFull: "ENGINE_FAILURE", readsWhenFull: true, later: ["ok", "ok"], inSnapshot: 100 };

async function play(
  part: string,
  engine: string,
  launcher: (directory: string) => string[],
): Promise<unknown> {
  const directory = temporaryDirectory();
  return JSON.parse(await start([part, engine, directory], launcher(directory)).finished());
}

describeUnder(withSmallDisk(tmpdir()), "unshare and user namespaces", "on a small disk", () => {
  test.each(ENGINES)(
    "%s loses nothing when the disk fills and is freed, and its handles and snapshots go on",
    async (engine) => {
      expect(await play("fill-disk", engine, withSmallDisk)).toEqual({ ...RECOVERED, ...INTACT });
    },
  );

  test("LevelDB closes while the disk is full, and no refused write turns up", async () => {
    expect(await play("close-when-full", "level", withSmallDisk)).toEqual({
      whenFull: "ENGINE_FAILURE",
      ...INTACT,
    });
  });

  test("on LevelDB a write larger than the disk fails alone", async () => {
    expect(await play("oversized", "level", withSmallDisk)).toEqual({
      together: ["ok", "ENGINE_FAILURE", "ok"],
      later: ["ok"],
      ...INTACT,
    });
  });
});

describeUnder(["prlimit"], "prlimit", "under a limit on file size", () => {
  test("LevelDB loses nothing when the limit is met and then lifted", async () => {
    expect(await play("limit-files", "level", () => [])).toEqual({ ...RECOVERED, ...INTACT });
  });
});

describeUnder(
  withFailing("fdatasync", "EIO", 1, tmpdir()),
  "strace and the right to trace",
  "when a system call fails",
  () => {
    const failing = (call: string, error: string, nth: number, file: string) => (directory: string) =>
      withFailing(call, error, nth, join(directory, "db", file));

    test("a failed sync of LevelDB's log is OUTCOME_UNKNOWN, and a read then gives the final answer", async () => {
      expect(await play("steady", "level", failing("fdatasync", "ENOSPC", 20, "000003.log"))).toEqual({
        failures: ["OUTCOME_UNKNOWN"],
        readsWereFinal: true,
        ...INTACT,
      });
    });

    test("LevelDB goes on after a sorted file fails in the background, and again as it reopens", async () => {
      // Calls are counted by thread, so the fault strikes once in each.
      expect(await play("steady", "level", failing("write", "ENOSPC", 2, "000005.ldb"))).toEqual({
        failures: ["ENGINE_FAILURE"],
        readsWereFinal: true,
        ...INTACT,
      });
    });

    test.each([
      [3, "data.mdb"],
      [20, "log-0"],
    ])("on LMDB, if sync %i of %s fails, that refuses one write and no other", async (nth, file) => {
      expect(await play("steady", "lmdb", failing("fdatasync", "EIO", nth, file))).toEqual({
        failures: ["ENGINE_FAILURE"],
        readsWereFinal: true,
        ...INTACT,
      });
    });
  },
);
