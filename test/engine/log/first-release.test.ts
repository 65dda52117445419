/** Runs the first release, built from its commit, beside this one. */
import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { buildSync } from "esbuild";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { ROOT } from "../../support/child.js";
import { open, temporaryDirectory } from "../../support/engines.js";
import { filesIn, models, Note, notes } from "../faults/notes.js";

const COMMIT = "d245df2";

/** Answers each line with its result, or with the code of its error. */
const PROGRAM = `
  import { createInterface } from "node:readline";
  import { Datastore, Entity, Key } from "./src/index.js";
  let db;
  const orders = {
    open: async () => ((db = await Datastore.open({ path: process.argv[2] })), "ok"),
    put: async () => ((await db.put(new Entity(Key.of("Note", 9000), { topic: "old" }))), "ok"),
    count: () => db.query("Note").count(),
    openAtHalf: async () => ((db = await Datastore.open({ path: process.argv[2], clock: () => Date.now() + 0.5 })), "ok"),
    pair: async () => ((await db.putAll([1, 2].map((id) => new Entity(Key.of("Pair", id))))), "ok"),
    times: async () => {
      const [times, last] = [[], await db.lastChangeOffset()];
      for await (const { time } of db.changes()) if (times.push(time.getTime()) === last) return times.join();
    },
    check: async () => (await db.check()).ok,
    close: async () => ((await db.close()), "ok"),
  };
  for await (const line of createInterface(process.stdin)) console.log(await orders[line]().catch(({ code }) => code));`;

const hasHistory = spawnSync("git", ["cat-file", "-e", COMMIT], { cwd: ROOT }).status === 0;
if (!hasHistory)
  process.stderr.write(`Skipped, because it needs the commit ${COMMIT}: beside the first release\n`);

describe.runIf(hasHistory)("beside the first release", () => {
  let home: string;
  beforeAll(() => {
    home = mkdtempSync(join(tmpdir(), "ancestore-"));
    const archive = execFileSync("git", ["archive", COMMIT, "src", "decorators"], {
      cwd: ROOT,
      maxBuffer: 1e8,
    });
    execFileSync("tar", ["-x"], { cwd: home, input: archive });
    symlinkSync(join(ROOT, "node_modules"), join(home, "node_modules"), "junction");
    writeFileSync(join(home, "program.js"), PROGRAM);
    const options = {
      bundle: true,
      packages: "external",
      platform: "node",
      format: "esm",
      target: "node20",
    } as const;
    buildSync({ ...options, entryPoints: [join(home, "program.js")], outfile: join(home, "program.mjs") });
  });
  afterAll(() => rmSync(home, { recursive: true }));

  function firstRelease(path: string) {
    const child = spawn(process.execPath, [join(home, "program.mjs"), path], {
      stdio: ["pipe", "pipe", "inherit"],
    });
    onTestFinished(() => void child.kill("SIGKILL"));
    const lines = createInterface(child.stdout);
    return async (...orders: string[]) => {
      const answers: string[] = [];
      for (const order of orders)
        answers.push((child.stdin.write(`${order}\n`), await once(lines, "line"))[0]);
      return answers;
    };
  }

  test("it is refused while a log is live, and opens the directory once that is closed", async () => {
    const path = temporaryDirectory();
    const [db, ask] = [await open({ path, models }), firstRelease(path)];
    for (const note of notes(30)) await db.put(note);
    expect(await ask("open")).toEqual(["UNSUPPORTED_FORMAT"]);
    await db.close();
    expect(await ask("open", "count", "put", "check")).toEqual(["ok", "30", "ok", "true"]);
  });

  test("if it was there first it keeps working, and the log starts when it has gone", async () => {
    const path = temporaryDirectory();
    const ask = firstRelease(path);
    await ask("open");
    const db = await open({ path, models });
    for (const note of notes(30)) await db.put(note);
    expect(filesIn(path)).not.toContain("log-0");
    expect(await ask("count", "put", "check")).toEqual(["30", "ok", "true"]);
    expect(await db.query(Note).count()).toBe(31);
    await ask("close");
    for (const note of notes(2, 31)) await db.put(note);
    expect(filesIn(path)).toContain("log-0");
  });

  test("it reads the times of entries that mark their commit, and each of its own is a commit", async () => {
    const [path, time] = [temporaryDirectory(), Date.now()];
    const options = { path, models, clock: () => time, changes: { retain: { bytes: 1e6 } } };
    const ask = firstRelease(path);
    // Its clock gives a fraction that looks like the mark of a commit that goes on.
    await ask("openAtHalf");
    const db = await open(options);
    await db.putAll(notes(3));
    expect(await ask("times", "pair", "check")).toEqual([[time, time, time].join(), "ok", "true"]);
    await db.putAll(notes(2, 4));
    const sizes: number[] = [];
    for await (const { changes } of db.commits()) if (sizes.push(changes.length) === 4) break;
    expect(sizes).toEqual([3, 1, 1, 2]);
  });

  test("opening just as logs start and end, it is either refused or sees every write", async () => {
    const path = temporaryDirectory();
    const ask = firstRelease(path);
    await (await open({ path, models })).close();
    let written = 0;
    let opened = 0;
    const writing = (async () => {
      while (opened < 30) {
        const db = await open({ path, models, sync: false });
        for (const note of notes(3, written + 1)) written = (await db.put(note)).id;
        await db.close();
      }
    })();
    while (opened < 30) {
      const [answer] = await ask("open");
      expect(["ok", "UNSUPPORTED_FORMAT", "LOCKED"]).toContain(answer);
      if (answer !== "ok") continue;
      for (let i = 0; i < 3; i++) expect(written).toBeLessThanOrEqual(Number(await ask("count")));
      await ask("close");
      opened++;
    }
    await writing;
  });
});
