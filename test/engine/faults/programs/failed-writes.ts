/** Writes through a fault, and prints what became of it as JSON: `failed-writes.ts PART ENGINE DIRECTORY`. */
import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Datastore, type DatastoreError } from "ancestore";
import { level } from "ancestore/level";
import { models, Note } from "../notes.js";

const [part, engine, directory] = process.argv.slice(2) as [string, string, string];
const path = join(directory, "db");
const filler = join(directory, "filler");

/** Faults are counted by thread, so every sync is made in the same one. */
const open = (writeBufferBytes?: number): Promise<Datastore> =>
  Datastore.open(
    engine === "level"
      ? { engine: level({ path, writeBufferBytes }), models }
      : { path, models, blockingSync: false },
  );

/** By id: "ok", or the error's code. */
const outcomes = new Map<number, string>();
let lastId = 0;

async function put(db: Datastore, length = 1000, count = 1): Promise<string> {
  const text = (): string => randomBytes(length / 2).toString("hex");
  const batch = Array.from({ length: count }, () => Note.of({ id: ++lastId, topic: "a", text: text() }));
  const outcome = await codeOf(db.putAll(batch));
  for (const { id } of batch) outcomes.set(id, outcome);
  return outcome;
}

/** The distinct outcomes of so many writes in a row. */
async function putMany(db: Datastore, count: number): Promise<string[]> {
  const seen = new Set<string>();
  for (let i = 0; i < count; i++) seen.add(await put(db));
  return [...seen];
}

function codeOf(work: Promise<unknown>): Promise<string> {
  return work.then(
    () => "ok",
    ({ code }: DatastoreError) => code,
  );
}

function fillDisk(): void {
  try {
    writeFileSync(filler, Buffer.alloc(9 << 20));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "ENOSPC") throw error;
  }
}

const freeDisk = (): void => rmSync(filler);
const limitFiles = (bytes: string): void =>
  void execFileSync("prlimit", ["--pid", `${process.pid}`, `--fsize=${bytes}:unlimited`]);
const acknowledged = (): number[] => [...outcomes].filter(([, code]) => code === "ok").map(([id]) => id);

async function fillAndFree(fill: () => void, free: () => void): Promise<object> {
  const [first, second] = [await open(), await open()];
  await putMany(first, 100);
  const result = await second.transaction(
    async (tx) => {
      await tx.get(Note.key(1));
      fill();
      const whenFull = (await putMany(first, 50)).at(-1);
      const readsWhenFull = (await second.query(Note).count()) === acknowledged().length;
      free();
      const later = [...(await putMany(first, 100)), ...(await putMany(second, 100))];
      return { whenFull, readsWhenFull, later, inSnapshot: await tx.query(Note).count() };
    },
    { readOnly: true },
  );
  await Promise.all([first.close(), second.close()]);
  return result;
}

const PARTS: Record<string, () => Promise<object>> = {
  "fill-disk": () => fillAndFree(fillDisk, freeDisk),

  "limit-files": () =>
    fillAndFree(
      () => limitFiles("20000"),
      () => limitFiles("unlimited"),
    ),

  async "close-when-full"() {
    const db = await open();
    fillDisk();
    const whenFull = (await putMany(db, 50)).at(-1);
    await db.close();
    freeDisk();
    return { whenFull };
  },

  async oversized() {
    const db = await open();
    const together = await Promise.all([put(db), put(db, 1_000_000, 9), put(db)]);
    const later = await putMany(db, 50);
    await db.close();
    return { together, later };
  },

  /** The fault is the launcher's. Each write is read back at once, as a caller would after an unknown outcome. */
  async steady() {
    const db = await open(65_536);
    const seen: number[] = [];
    for (let i = 0; i < 150; i++) {
      await put(db);
      if (await db.has(Note.key(lastId))) seen.push(lastId);
    }
    await db.close();
    const failures = [...outcomes.values()].filter((code) => code !== "ok");
    return { failures, readsWereFinal: `${seen}` === `${(await inspect()).stored}` };
  },
};

async function inspect(): Promise<{ stored: number[]; sound: boolean }> {
  const db = await open();
  const stored = (await db.query(Note).all()).map(({ id }) => id);
  const { ok } = await db.check();
  await db.close();
  return { stored, sound: ok };
}

const result = await PARTS[part]!();
const { stored, sound } = await inspect();
const lost = acknowledged().filter((id) => !stored.includes(id)).length;
const revived = stored.filter((id) => outcomes.get(id) === "ENGINE_FAILURE").length;
console.log(JSON.stringify({ ...result, lost, revived, sound }));
