import { randomUUID } from "node:crypto";
import { checkFunction } from "../../arguments.js";
import { LAST } from "../../codec/byte-string.js";
import { CATALOG_ROW, COPYING_ROW, LEASE_PREFIX, PRIORITY_PREFIX, TABLE } from "../../codec/row-keys.js";
import { rangeCheck } from "../../engine/checks.js";
import type { Connection, Engine, Reader, Write } from "../../engine/engine.js";
import { scanChunks } from "../../engine/scan-chunks.js";
import { DatastoreError } from "../../errors.js";
import { Catalog } from "../catalog/catalog.js";
import { sizeOf } from "../commits/write-limits.js";
import type { Store } from "../store.js";

/**
 * Called after each batch, with the number of entities copied so far.
 * @inline
 */
export type CopyListener = (progress: { readonly entities: number }) => void;

const EVERY_ROW = { start: "", end: LAST + LAST };
const BATCH_BYTES = 2 * 1024 * 1024;

/**
 * Copies one snapshot, row for row, into an empty store, and returns the number of entities.
 * The catalog goes last, so a copy that was interrupted does not open.
 */
export async function copyStore(store: Store, target: Engine, onProgress?: CopyListener): Promise<number> {
  if (onProgress !== undefined) checkFunction("onProgress", onProgress);
  const connection = await target.open({ readOnly: false });
  try {
    const marker = { key: COPYING_ROW, value: new Uint8Array(0) };
    if (await connection.commit({ checks: [rangeCheck(EVERY_ROW, [])], writes: [marker] })) {
      throw new DatastoreError(
        "ALREADY_EXISTS",
        "The target of the copy is not empty. Name a new place, which no program has opened.",
      );
    }
    return await store.withSnapshot((snapshot) => copyRows(snapshot, connection, onProgress), {
      serializable: true,
    });
  } finally {
    await connection.close();
  }
}

async function copyRows(source: Reader, target: Connection, onProgress?: CopyListener): Promise<number> {
  const [stored] = await source.get([CATALOG_ROW]);
  // With an id of its own, the copy cannot be served the original's cache entries.
  const catalog = Catalog.of({ ...Catalog.decode(stored).data, id: randomUUID() });
  let writes: Write[] = [];
  let bytes = 0;
  let entities = 0;
  for await (const chunk of scanChunks(source, EVERY_ROW)) {
    const rows = chunk.filter(
      ({ key }) => key !== CATALOG_ROW && !key.startsWith(PRIORITY_PREFIX) && !key.startsWith(LEASE_PREFIX),
    );
    writes.push(...rows);
    bytes += sizeOf(rows);
    entities += rows.filter(({ key }) => key.startsWith(TABLE.entities)).length;
    if (bytes < BATCH_BYTES) continue;
    await target.commit({ checks: [], writes });
    [writes, bytes] = [[], 0];
    onProgress?.({ entities });
  }
  await target.commit({
    checks: [],
    writes: [...writes, catalog.write, { key: COPYING_ROW, value: undefined }],
  });
  onProgress?.({ entities });
  return entities;
}
