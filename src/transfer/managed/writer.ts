/** Writes a managed export as Google's emulators lay one out: one folder, with one shard. */
import { mkdir } from "node:fs/promises";
import { basename, join, resolve } from "node:path";
import { invalidArgument } from "../../arguments.js";
import { quote } from "../../describe.js";
import type { KeyParts } from "../../key/key-parts.js";
import type { Store } from "../../store/store.js";
import { chooseKinds, selectedEntities, type Selection } from "../export/selection.js";
import { writeSynced, writeWholeDirectory } from "../files/whole-directory.js";
import { ExportNotes } from "./export-notes.js";
import { fromStored } from "./from-stored.js";
import { LogWriter } from "./log/log-writer.js";
import { OVERALL_SUFFIX } from "./managed-export.js";
import { databaseName, exportedKey, homeApp, isSameDatabase } from "./projects.js";
import { VERSION_RECORD, writeFolder, writeOverall } from "./proto/metadata.js";
import { writeEntity } from "./proto/write-entity.js";

/** It tells a reader that the exclusions are meant, even if every value has one. */
export const LABEL = "ancestore";

const TOP = "all_namespaces";
const FOLDER = `${TOP}/all_kinds`;
const FOLDER_METADATA = `${FOLDER}/all_namespaces_all_kinds.export_metadata`;
const SHARD = "output-0";

export async function writeManaged(
  store: Store,
  app: string,
  path: string,
  selection: Selection,
  onNote?: (note: string) => void,
): Promise<void> {
  // Google looks for a file with the name of its directory.
  const overall = basename(resolve(path)) + OVERALL_SUFFIX;
  await writeWholeDirectory(path, async (directory) => {
    const started = Date.now();
    const log = new LogWriter();
    let entities = 0;
    async function* shard(): AsyncGenerator<Buffer> {
      for await (const records of entityRecords(store, app, selection, new ExportNotes(onNote))) {
        entities += records.length;
        yield log.frame(records);
      }
    }
    await mkdir(join(directory, FOLDER), { recursive: true });
    await writeSynced(join(directory, FOLDER, SHARD), shard());
    await writeSynced(
      join(directory, FOLDER_METADATA),
      writeFolder({ label: LABEL, shards: [SHARD] }, started, Date.now()),
    );
    const list = writeOverall(FOLDER_METADATA, entities, log.size);
    await writeSynced(join(directory, overall), new LogWriter().frame([VERSION_RECORD, list]));
    return [TOP, overall];
  });
}

async function* entityRecords(
  store: Store,
  app: string,
  selection: Selection,
  notes: ExportNotes,
): AsyncGenerator<Buffer[]> {
  const snapshot = await store.snapshot({ serializable: true });
  try {
    const now = store.now();
    const { catalog, chosen } = await chooseKinds(store, snapshot, selection.kinds);
    const home = await homeApp(snapshot, app);
    let first: KeyParts | undefined;
    for await (const entities of selectedEntities(snapshot, { ...selection, kinds: chosen }, now)) {
      yield entities.map(({ key, properties }) => {
        const parts = exportedKey(key, home);
        if (!isSameDatabase(parts, (first ??= parts))) {
          throw invalidArgument(
            `A managed export holds one database of one project, and there are entities of ${quote(databaseName(first))} and of ${quote(databaseName(parts))}. Export one namespace at a time.`,
          );
        }
        return writeEntity({
          key: parts,
          properties: fromStored(properties, { key, home, notes, layout: catalog.layout(key.kind) }),
        });
      });
    }
  } finally {
    snapshot.release();
  }
}
