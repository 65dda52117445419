import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, relative } from "node:path";
import { Worker } from "node:worker_threads";
import { level } from "ancestore/level";
import { ClassicLevel } from "classic-level";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { bundle } from "../../../scripts/bundle.js";
import { ROOT } from "../../support/child.js";
import { open, temporaryDirectory } from "../../support/engines.js";
import { models, note, Note } from "./notes.js";
import type { Order } from "./programs/thread.js";

let directory: string;
let program: string;
beforeAll(() => {
  directory = mkdtempSync(join(tmpdir(), "ancestore-"));
  program = bundle(new URL("programs/thread.ts", import.meta.url), directory);
});
afterAll(() => rmSync(directory, { recursive: true }));

function startThread(engine: string, path: string) {
  const worker = new Worker(program, { workerData: { engine, path } });
  onTestFinished(async () => void (await worker.terminate()));
  const ask = async (order: Order): Promise<string> => {
    worker.postMessage(order);
    return (await once(worker, order === "exit" ? "exit" : "message"))[0];
  };
  return { worker, ask };
}

const openOn = (engine: string, path: string) =>
  open(engine === "level" ? { engine: level({ path }), models } : { path, models });

describe("LevelDB's lock", () => {
  const HELD = /^LOCKED: .*another thread/;

  function keepsOutOtherProcesses(path: string): boolean {
    const script = `new (require("classic-level").ClassicLevel)(process.argv[1]).open().catch((e) => console.log(e.cause.code))`;
    const { stdout } = spawnSync(process.execPath, ["-e", script, path], { cwd: ROOT, encoding: "utf8" });
    return stdout === "LEVEL_LOCKED\n";
  }

  test("holds when a worker tries the main thread's directory, by any name", async () => {
    const [path, link] = [temporaryDirectory(), join(temporaryDirectory(), "link")];
    symlinkSync(path, link, "junction");
    const db = await openOn("level", path);
    const answers = await Promise.all(
      [link, `${relative(".", path)}/.`].map((name) => startThread("level", name).ask("open")),
    );
    expect(keepsOutOtherProcesses(path)).toBe(true);
    for (const answer of answers) expect(answer).toMatch(HELD);
    await db.close();
    expect(keepsOutOtherProcesses(path)).toBe(false);
  });

  test("holds when the main thread tries a worker's directory", async () => {
    const path = temporaryDirectory();
    const { ask } = startThread("level", path);
    expect(await ask("open")).toBe("ok");
    await expect(openOn("level", path)).rejects.toMatchObject({ code: "LOCKED" });
    expect(keepsOutOtherProcesses(path)).toBe(true);
    expect([await ask("put"), await ask("close")]).toEqual(["ok", "ok"]);
    expect(await (await openOn("level", path)).query(Note).count()).toBe(1);
  });

  test("goes to exactly one of the workers that open at once", async () => {
    const path = temporaryDirectory();
    const threads = [1, 2, 3].map(() => startThread("level", path));
    for (let round = 0; round < 6; round++) {
      const answers = await Promise.all(threads.map(({ ask }) => ask("open")));
      if (round === 0) expect(keepsOutOtherProcesses(path)).toBe(true);
      expect(answers.toSorted()).toEqual([expect.stringMatching(HELD), expect.stringMatching(HELD), "ok"]);
      await threads[answers.indexOf("ok")]!.ask("close");
    }
  });

  test("holds when a second copy of the package tries the directory", async () => {
    const path = temporaryDirectory();
    await openOn("level", path);
    const entry = new URL("../../../src/engine/level/index.ts", import.meta.url);
    const copy = (await import(bundle(entry, temporaryDirectory()))) as { level: typeof level };
    await expect(copy.level({ path }).open({ readOnly: false })).rejects.toMatchObject({ code: "LOCKED" });
    expect(keepsOutOtherProcesses(path)).toBe(true);
  });

  test("holds when it was taken by classic-level alone", async () => {
    const db = new ClassicLevel(temporaryDirectory());
    await db.open();
    onTestFinished(() => db.close());
    await expect(openOn("level", db.location)).rejects.toMatchObject({ code: "LOCKED" });
    expect(keepsOutOtherProcesses(db.location)).toBe(true);
  });
});

describe.each(["level", "lmdb"])("on %s", (engine) => {
  test.each(["exits", "is terminated"])(
    "a worker that %s in the middle of its writes leaves them, and no lock",
    async (end) => {
      const path = temporaryDirectory();
      const { worker, ask } = startThread(engine, path);
      expect([await ask("open"), await ask("keep-writing")]).toEqual(["ok", "ok"]);
      await (end === "exits" ? ask("exit") : worker.terminate());
      const db = await openOn(engine, path);
      expect(await db.query(Note).count()).toBeGreaterThanOrEqual(10);
      await db.put(note(1));
      expect((await db.check()).ok).toBe(true);
    },
  );
});

test("threads share an LMDB directory, and one that closes leaves the other working", async () => {
  const path = temporaryDirectory();
  const db = await openOn("lmdb", path);
  const { ask } = startThread("lmdb", path);
  expect([await ask("open"), await ask("put"), await ask("close")]).toEqual(["ok", "ok", "ok"]);
  await db.put(note(2));
  expect(await db.query(Note).count()).toBe(2);
});

test("a thread can sync while another has the LMDB directory open with sync: false", async () => {
  const path = temporaryDirectory();
  const db = await open({ path, models, sync: false });
  const { ask } = startThread("lmdb", path);
  expect([await ask("open"), await ask("put")]).toEqual(["ok", "ok"]);
  expect(await db.query(Note).count()).toBe(1);
});
