/** Plays one part in a test: `actor.ts PART PATH [ARGUMENT]`. */
import { once } from "node:events";
import { isMainThread } from "node:worker_threads";
import { Datastore, type DatastoreError } from "ancestore";
import { open } from "lmdb";
import { compactLmdb } from "../../../../src/engine/lmdb/index.js";
import { models, note, Note, notes, within } from "../notes.js";

const [part, path, argument] = process.argv.slice(2) as [string, string, string];

/** Prints a word, and waits for the test to send something. */
async function pause(word: string): Promise<void> {
  console.log(word);
  await once(process.stdin.resume(), "data");
  process.stdin.pause();
}

const outcome = (work: Promise<unknown>) =>
  work.then(
    () => "ok",
    ({ code, message }: DatastoreError) => `${code}: ${message}`,
  );

async function unlessLocked(work: () => Promise<unknown>): Promise<void> {
  for (;;) {
    const result = await outcome(work());
    if (result === "ok") return;
    if (!result.startsWith("LOCKED")) throw new Error(result);
    await new Promise((resolve) => setTimeout(resolve, Math.random() * 40));
  }
}

const PARTS: Record<string, () => Promise<unknown>> = {
  /** Ends on a snapshot that is overtaken and released, after which lmdb's own handle has no reader slot. */
  hold: () =>
    within(path, async (db) => {
      await db.transaction(async (tx) => (await tx.get(Note.key(1)), db.put(note(1))), { readOnly: true });
      await pause("holding");
    }),

  /** As far as an opener gets before it takes a reader slot. It keeps the lock file from being reset. */
  async "half-open"() {
    const db = open({ path, noSubdir: false, overlappingSync: false });
    await pause("holding");
    await db.close();
  },

  "stall-compaction": () => compactLmdb(path, () => pause("compacting")),

  compact: async () => console.log(await outcome(Datastore.compact(path))),

  async create() {
    await pause("ready");
    for (let i = 0; i < 15; i++) await within(`${path}/${i}`, (db) => db.create(note(Number(argument))));
  },

  async reopen() {
    await pause("ready");
    for (let i = 0; i < 100; i++) await within(path, (db) => db.get(Note.key(1)));
  },

  async "write-and-compact"() {
    await pause("ready");
    for (let i = 0; i < 8; i++) {
      await unlessLocked(() => within(path, (db) => db.create(note(Number(argument) + i))));
      await unlessLocked(() => Datastore.compact(path));
    }
  },

  async overfill() {
    const db = await Datastore.open({ path, models });
    const big = () => db.createAll(notes(8, 2000, 1_000_000));
    const full = await Promise.all([db.create(note(1001)), big(), db.create(note(1002))].map(outcome));
    const countWhenFull = await db.query(Note).count();
    if (argument === "wait") await pause("full");
    const later = await outcome(big());
    await db.close();
    console.log(JSON.stringify({ full, countWhenFull, later }));
  },

  async "close-and-die"() {
    const db = await Datastore.open({ path, models });
    for (const each of notes(50)) void db.put(each);
    void db.transaction(async (tx) => {
      await new Promise((resolve) => setTimeout(resolve, 20));
      await tx.put(note(51));
    });
    await db.close();
    process.kill(process.pid, "SIGKILL");
  },
};

await PARTS[part]!();
if (isMainThread) process.stdin.destroy();
else process.exit();
