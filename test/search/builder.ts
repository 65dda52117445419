/** Starts to build a text index, and stops for good after the first batch: `builder.ts PATH`. */
import { writeSync } from "node:fs";
import { Datastore } from "ancestore";
import { noteWith } from "./models.js";

await Datastore.open({
  path: process.argv[2],
  models: [noteWith({ text: { search: true } })],
  onIndexProgress() {
    writeSync(1, "started\n");
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
  },
});
