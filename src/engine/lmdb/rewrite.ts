import { renameSync } from "node:fs";
import { open, rm, stat } from "node:fs/promises";
import { join } from "node:path";
import { DatastoreError } from "../../errors.js";
import { MAX_KEY_BYTES, type Reader, type Write } from "../engine.js";
import { scanChunks } from "../scan-chunks.js";
import { syncDirectory } from "../sync-file.js";
import { LmdbEnvironment } from "./environment.js";
import { damaged, LAYOUT_IS_KNOWN, readMeta, renumber } from "./file-format.js";
import { DATA_FILE } from "./opening/directory.js";
import { createMarker, inUse } from "./opening/markers.js";
import { openEnvironment } from "./opening/open.js";

/** The size of a database before and after {@link Datastore.compact}. */
export interface CompactResult {
  readonly bytesBefore: number;
  readonly bytesAfter: number;
}

/** Throws if the rows are not those of a database that may be rewritten. */
export type Approval = (rows: Pick<Reader, "get">) => Promise<void>;

const EVERY_ROW = { start: "", end: "\xff".repeat(MAX_KEY_BYTES) };
const BATCH_BYTES = 4 * 1024 * 1024;

/**
 * Replaces the data file with a tightly packed copy, by one rename.
 *
 * The lock file records the latest transaction, and outlives the rename while anyone is in the middle of opening it.
 * So the copy is given that same number, and the lock file is true of either data file wherever a crash falls.
 */
export async function rewrite(path: string, approve: Approval): Promise<CompactResult> {
  if (!LAYOUT_IS_KNOWN) {
    const message = "Compaction needs a 64-bit little-endian machine. backup() also makes a compact copy.";
    throw new DatastoreError("UNSUPPORTED_FORMAT", message);
  }
  const file = join(path, DATA_FILE);
  const source = await openEnvironment(path, { sync: true, writable: true });
  let marker: string | undefined;
  let bytesBefore: number, bytesAfter: number;
  try {
    marker = await createMarker(path);
    const users = source.presence!.others();
    if (users.length > 0) throw inUse(path, users);
    await approve(source);
    await source.removeLog();
    bytesBefore = (await stat(file)).size;
    bytesAfter = await writeCopy(source, marker);
    if (bytesAfter < bytesBefore) renameSync(join(marker, DATA_FILE), file);
    else bytesAfter = bytesBefore;
    // Before anyone else can write to the new file, or a power cut could bring back the old one without their writes.
    await syncDirectory(path);
  } finally {
    await source.close();
    if (marker !== undefined) await rm(marker, { recursive: true, force: true });
  }
  return { bytesBefore, bytesAfter };
}

/** Leaves a durable data file in `directory`, with the original's owner and mode, and returns its size. */
async function writeCopy(source: LmdbEnvironment, directory: string): Promise<number> {
  const file = join(source.path, DATA_FILE);
  const { size, mode, uid, gid } = await stat(file);
  const original = await open(file, "r");
  const { transaction, main } = await Promise.resolve()
    .then(() => readMeta(original.fd, file))
    .finally(() => original.close());

  // Pages carry the number of the commit that wrote them, so the copy may take no more commits than the original did.
  const rows = await copyRows(source, directory, Math.max(BATCH_BYTES, size / transaction));
  if (rows !== main.rows) throw damaged(file, `should hold ${main.rows} rows, but ${rows} can be read`);

  const copy = await open(join(directory, DATA_FILE), "r+");
  try {
    renumber(copy.fd, join(directory, DATA_FILE), transaction);
    const made = await copy.stat();
    if (made.uid !== uid || made.gid !== gid) await copy.chown(uid, gid);
    await copy.chmod(mode);
    await copy.sync();
    return made.size;
  } finally {
    await copy.close();
  }
}

/** Rows written in order fill their pages. LMDB's own compacting copy keeps half-empty pages as they are. */
async function copyRows(source: LmdbEnvironment, directory: string, batchBytes: number): Promise<number> {
  const snapshot = await source.snapshot();
  let target: LmdbEnvironment | undefined;
  try {
    target = new LmdbEnvironment(directory, { sync: false, writable: true });
    let writes: Write[] = [];
    let bytes = 0;
    let rows = 0;
    for await (const chunk of scanChunks(snapshot, EVERY_ROW)) {
      for (const row of chunk) {
        writes.push(row);
        bytes += row.key.length + row.value.length;
      }
      rows += chunk.length;
      if (bytes < batchBytes) continue;
      await target.commit({ checks: [], writes });
      [writes, bytes] = [[], 0];
    }
    await target.commit({ checks: [], writes });
    return rows;
  } finally {
    snapshot.release();
    await target?.close();
  }
}
