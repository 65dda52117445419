import { CATALOG_ROW } from "../../codec/row-keys.js";
import { compactLmdb } from "../../engine/lmdb/index.js";
import type { CompactResult } from "../../engine/lmdb/rewrite.js";
import { DatastoreError } from "../../errors.js";
import { Catalog } from "../catalog/catalog.js";

export type { CompactResult };

/** Compacts a directory, if it holds a database whose format this version knows. */
export function compact(path: string): Promise<CompactResult> {
  return compactLmdb(path, async (rows) => {
    const [catalog] = await rows.get([CATALOG_ROW]);
    if (!catalog)
      throw new DatastoreError(
        "UNSUPPORTED_FORMAT",
        `${path} holds no ancestore database. Nothing was changed.`,
      );
    Catalog.decode(catalog);
  });
}
