import { decodeRecord } from "../../../codec/record.js";
import { keyOfEntityRow } from "../../../codec/row-keys.js";
import { scopeOf } from "../../../datastore/reads/lookups.js";
import { entriesAfter, followChanges } from "../../../store/changes/log.js";
import { propertiesToJson } from "../../../transfer/json/write-typed.js";
import { keyIn } from "../../arguments/key-argument.js";
import { defineCommand } from "../../command.js";
import { usageError } from "../../exit.js";
import { jsonLine } from "../../results/json-text.js";

export default defineCommand({
  summary: "Print the change log, as JSON Lines.",
  usage: "[options]",
  details: "The application turns the log on, with Datastore.open({ changes }).",
  examples: [
    "ancestore changes --db ./data --after 120",
    "ancestore changes --follow --after now --kind Post",
  ],
  options: {
    follow: { type: "boolean", description: "Go on printing changes as they happen, until Ctrl-C" },
    after: {
      type: "string",
      value: "OFFSET|now",
      description: "Default: start with the oldest that is kept",
    },
    kind: { type: "string", value: "KIND", description: "Only this kind" },
    ancestor: { type: "string", value: "KEY", description: "Only this entity and its descendants" },
  },
  positionals: [0, 0],
  async run({ options, namespace, open, write, interruption }) {
    if (!/^(\d{1,15}|now)$/.test(options.after ?? "0"))
      throw usageError(`--after takes an offset or "now", got "${options.after}".`);
    const db = await open({ readOnly: true });
    const scope = scopeOf(db);
    const { store, app } = scope.database;
    if (!store.catalog.data.changes)
      throw usageError(
        "The change log is off. The application turns it on, with Datastore.open({ changes: { retain } }).",
      );
    const ancestor =
      options.ancestor === undefined
        ? undefined
        : scope.placeComplete(keyIn(scope, options.ancestor), "--ancestor");
    const last = await db.lastChangeOffset();
    const after =
      options.after === undefined ? undefined : options.after === "now" ? last : Number(options.after);
    const kept = await store.withSnapshot((snapshot) => snapshot.scan(entriesAfter(0), { limit: 1 }));
    if (!options.follow && (after === undefined ? kept.length === 0 : after === last)) return;

    // `db.changes` hides the entries that a filter drops, so it could not tell when the end has been reached.
    const signal = options.follow ? interruption() : undefined;
    for await (const batch of followChanges(store, after, signal)) {
      for (const { offset, time, row, record, wasAbsent } of batch) {
        const key = keyOfEntityRow(row, app);
        const wanted =
          key.namespace === (namespace ?? key.namespace) &&
          key.kind === (options.kind ?? key.kind) &&
          (!ancestor || ancestor.equals(key) || ancestor.isAncestorOf(key));
        if (!wanted) continue;
        const stored = record && decodeRecord(key, record);
        const type = !stored ? "delete" : wasAbsent || stored.created === stored.stamp ? "create" : "update";
        const properties = stored && propertiesToJson(stored.properties);
        await write(jsonLine({ offset, time: new Date(time), type, key: key.toString(), properties }));
      }
      if (!options.follow && batch.at(-1)!.offset >= last) return;
    }
  },
});
