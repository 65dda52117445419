import type { Datastore } from "../datastore/datastore.js";
import { checkExportOptions, checkFilePath, checkScope } from "./check-arguments.js";
import type { Selection } from "./export/selection.js";
import { exportText } from "./export/writer.js";
import { writeWholeFile } from "./files/whole-file.js";
import { writeManaged } from "./managed/writer.js";
import type { ExportOptions, ExportResult } from "./options.js";

/**
 * Writes entities, indexes and id counters as JSON Lines that `importFile` reads back exactly, or with
 * `format: "managed"` the entities alone, as a directory that Google's Datastore imports. It reads one snapshot, so
 * writes may go on meanwhile, and the file appears whole or not at all.
 *
 * @example
 * await exportFile(db, "people.jsonl", { kind: ["Person", "Order"] });
 */
export async function exportFile(
  db: Datastore,
  path: string | URL,
  options: ExportOptions = {},
): Promise<ExportResult> {
  checkExportOptions(options);
  const scope = checkScope("exportFile", db, options.namespace);
  const file = checkFilePath("exportFile", path);
  const { format, kind, onNote, onProgress } = options;
  return scope.run("exportFile", async () => {
    let entities = 0;
    const { store, app } = scope.database;
    const selection: Selection = {
      kinds: typeof kind === "string" ? [kind] : kind,
      namespace: scope.namespace,
      onProgress(progress) {
        ({ entities } = progress);
        onProgress?.(progress);
      },
    };
    if (format === "managed") await writeManaged(store, app, file, selection, onNote);
    else await writeWholeFile(file, exportText(store, selection));
    return { entities };
  });
}
