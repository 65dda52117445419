/** A worker thread that does as each message says, and answers "ok" or with the error. */
import { parentPort, workerData } from "node:worker_threads";
import { Datastore, type DatastoreError } from "ancestore";
import { level } from "ancestore/level";
import { models, note } from "../notes.js";

const { engine, path } = workerData as { engine: string; path: string };
let db: Datastore;

const ORDERS = {
  async open() {
    db = await Datastore.open(engine === "level" ? { engine: level({ path }), models } : { path, models });
  },
  put: () => db.put(note(1)),
  /** Answers after ten writes, and never stops. */
  async "keep-writing"() {
    for (let id = 1; ; id++) {
      await db.put(note(id));
      if (id === 10) parentPort!.postMessage("ok");
    }
  },
  close: () => db.close(),
  exit: async () => process.exit(),
};

export type Order = keyof typeof ORDERS;

parentPort!.on("message", (order: Order) => {
  ORDERS[order]().then(
    () => parentPort!.postMessage("ok"),
    ({ code, message }: DatastoreError) => parentPort!.postMessage(`${code}: ${message}`),
  );
});
