/** One of several processes on an LMDB directory: `neighbour.ts PART PATH`. */
import { once } from "node:events";
import { Datastore, type DatastoreError } from "ancestore";
import { note, Note, notes, within } from "../notes.js";

const [part, path] = process.argv.slice(2) as [string, string];

async function hold(db: Datastore): Promise<string> {
  await db.put(note(1));
  return db.transaction(
    async (tx) => {
      await tx.get(Note.key(1));
      console.log("holding");
      await once(process.stdin, "data");
      for (const each of notes(50, 2)) await db.put(each);
      return `${await tx.query(Note).count()} in the snapshot, ${await db.query(Note).count()} now`;
    },
    { readOnly: true },
  );
}

const PARTS: Record<string, () => Promise<string>> = {
  hold: () => within(path, hold),
  open: () => within(path, async () => "ok"),
  "open-read-only": () => Datastore.open({ path, readOnly: true }).then((db) => db.close().then(() => "ok")),
  compact: () => Datastore.compact(path).then(() => "ok"),
};

console.log(await PARTS[part]!().catch(({ code, message }: DatastoreError) => `${code}: ${message}`));
process.stdin.destroy();
