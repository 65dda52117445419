/** Writes notes one by one, and then ends as it is told: `writer.ts PATH COUNT ENDING [OPTIONS]`. */
import { once } from "node:events";
import { Datastore } from "ancestore";
import { models, note, Note } from "../faults/notes.js";

const [path, count, ending, options] = process.argv.slice(2);
const db = await Datastore.open({ path, models, ...JSON.parse(options ?? "{}") });
const first = 1 + (await db.query(Note).count());
const failures: string[] = [];
for (let id = first; id < first + Number(count); id++)
  await db.put(note(id)).catch(({ code }) => failures.push(code));
console.log(JSON.stringify(failures));

if (ending === "wait") await once(process.stdin, "data");
if (ending === "kill") process.kill(process.pid, "SIGKILL");
if (ending === "exit") process.exit();
if (ending !== "return") await db.close();
process.stdin.destroy();
