import { scopeOf } from "../../../datastore/reads/lookups.js";
import { exportFile } from "../../../transfer/export-file.js";
import { exportText } from "../../../transfer/export/writer.js";
import { defineCommand } from "../../command.js";
import { entityCount } from "../../terminal/amounts.js";

export default defineCommand({
  summary: "Write entities, indexes and id counters as JSON Lines that import reads back exactly.",
  usage: "[FILE] [options]",
  details:
    "It reads one snapshot, so writes may go on meanwhile. Without --namespace it takes every namespace.\n" +
    "FILE appears whole or not at all. With no FILE, the export goes to stdout.",
  examples: [
    "ancestore export --db ./data all.jsonl",
    "ancestore export --kind Post --namespace acme | gzip > posts.jsonl.gz",
  ],
  options: {
    kind: {
      type: "string",
      value: "KIND",
      multiple: true,
      description: "Export only this kind. May be repeated",
    },
  },
  positionals: [0, 1],
  async run({ positionals: [file = "-"], options, namespace, open, write, message, progress, interruption }) {
    const db = await open({ readOnly: true });
    // Stopping in good order removes the unfinished file.
    const signal = file === "-" ? undefined : interruption();
    const onProgress = (count: number): void => {
      signal?.throwIfAborted();
      progress(`Exported ${entityCount(count)}...`);
    };
    if (file === "-") {
      const text = exportText(scopeOf(db).database.store, { kinds: options.kind, namespace, onProgress });
      for await (const lines of text) await write(lines);
    } else {
      const { entities } = await exportFile(db, file, { kind: options.kind, onProgress });
      message(`Exported ${entityCount(entities)} to ${file}.`);
    }
  },
});
