/** What `__property__` lists. The indexes do not tell an integer from a double, so it comes from the entities. */
import { prefixRange } from "../../../codec/byte-string.js";
import { decodeRecord, hasExpired } from "../../../codec/record.js";
import { keyOfEntityRow } from "../../../codec/row-keys.js";
import type { Reader } from "../../../engine/engine.js";
import { scanChunks } from "../../../engine/scan-chunks.js";
import { rowPrefix, type KindLayout } from "../../../indexes/kind-layout.js";
import { forEachLeaf } from "../../../indexes/values-at.js";
import { Key } from "../../../key/key.js";
import { GeoPoint } from "../../../value/geo-point.js";
import { isInteger } from "../../wire/read-values.js";
import { microsecondsOf, typedLeaves, type TypedLeaf } from "../../wire/typed-leaves.js";
import { isUnindexed } from "../../wire/write-values.js";

/** For each path that has an indexed value, the representations of those values, in order. */
export async function indexedProperties(
  reader: Reader,
  layout: KindLayout,
  namespace: string,
  now: number,
): Promise<[path: string, representations: string[]][]> {
  const found = new Map<string, Set<string>>();
  for await (const rows of scanChunks(reader, prefixRange(rowPrefix(layout.entities, namespace)))) {
    for (const { key, value } of rows) {
      const entity = decodeRecord(keyOfEntityRow(key), value);
      if (hasExpired(entity, now)) continue;
      const paths = new Set(layout.declared.keys());
      forEachLeaf(entity.properties, (path) => !!paths.add(path));
      for (const path of paths) {
        for (const leaf of isUnindexed(layout, path) ? [] : typedLeaves(layout, entity, path)) {
          const representation = representationOf(leaf);
          if (representation) found.set(path, (found.get(path) ?? new Set<string>()).add(representation));
        }
      }
    }
  }
  return Array.from(found, ([path, representations]) => [path, [...representations].sort()]);
}

/** An embedded entity has none: its properties are listed. */
function representationOf({ leaf, double }: TypedLeaf): string | undefined {
  if (leaf === null) return "NULL";
  if (typeof leaf === "boolean") return "BOOLEAN";
  if (typeof leaf === "number" || typeof leaf === "bigint")
    return isInteger(leaf) && !double ? "INT64" : "DOUBLE";
  if (microsecondsOf(leaf) !== undefined) return "INT64";
  if (typeof leaf === "string" || leaf instanceof Uint8Array) return "STRING";
  if (leaf instanceof Key) return "REFERENCE";
  return leaf instanceof GeoPoint ? "POINT" : undefined;
}
