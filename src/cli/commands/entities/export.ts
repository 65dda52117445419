import { scopeOf } from "../../../datastore/reads/lookups.js";
import { EXPORT_FORMATS } from "../../../transfer/check-arguments.js";
import { exportFile } from "../../../transfer/export-file.js";
import { exportText } from "../../../transfer/export/writer.js";
import { defineCommand } from "../../command.js";
import { usageError } from "../../exit.js";
import { entityCount } from "../../terminal/amounts.js";

export default defineCommand({
  summary: "Write entities, indexes and id counters as JSON Lines that import reads back exactly.",
  usage: "[FILE | DIR] [options]",
  details:
    "It reads one snapshot, so writes may go on meanwhile. Without --namespace it takes every namespace.\n" +
    "FILE appears whole or not at all. With no FILE, the export goes to stdout.\n" +
    "With --format managed it writes the entities alone, to a new or empty DIR that Google's Datastore imports.\n" +
    "Its keys name the project that --app gives.",
  examples: [
    "ancestore export --db ./data all.jsonl",
    "ancestore export --kind Post --namespace acme | gzip > posts.jsonl.gz",
    "ancestore export --format managed --app my-project ./datastore-export",
  ],
  options: {
    kind: {
      type: "string",
      value: "KIND",
      multiple: true,
      description: "Export only this kind. May be repeated",
    },
    format: { type: "string", choices: EXPORT_FORMATS, description: "The default is jsonl" },
  },
  positionals: [0, 1],
  async run({ positionals: [file = "-"], options, namespace, open, write, message, progress, interruption }) {
    const { kind, format } = options;
    if (format === "managed" && file === "-")
      throw usageError("--format managed needs a directory to write.");
    const db = await open({ readOnly: true });
    // Stopping in good order removes the unfinished file.
    const signal = file === "-" ? undefined : interruption();
    const onProgress = ({ entities }: { entities: number }): void => {
      signal?.throwIfAborted();
      progress(`Exported ${entityCount(entities)}...`);
    };
    if (file === "-") {
      const text = exportText(scopeOf(db).database.store, { kinds: kind, namespace, onProgress });
      for await (const lines of text) await write(lines);
    } else {
      const { entities } = await exportFile(db, file, { kind, format, onNote: message, onProgress });
      message(`Exported ${entityCount(entities)} to ${file}.`);
    }
  },
});
