/** The paths of a kind that have an index, found with a few seeks for each. */
import { afterPrefix, prefixRange, type Range } from "../codec/byte-string.js";
import { encodeText } from "../codec/ordered-text.js";
import { decodeRecord } from "../codec/record.js";
import { keyOfEntityRow, label, labelEnd, labelText, propertyPrefix } from "../codec/row-keys.js";
import type { Reader, Row } from "../engine/engine.js";
import { forEachLeaf } from "../indexes/values-at.js";
import type { Catalog } from "./catalog/catalog.js";
import { rowOwners } from "./upkeep/row-owner.js";

/**
 * Those that models declare come first. Any other is known by its rows.
 * @param namespace Only rows of this one count, if it is given.
 */
export async function indexedPaths(
  reader: Reader,
  catalog: Catalog,
  kind: string,
  namespace: string | undefined,
  limit: number,
): Promise<string[]> {
  const layout = catalog.layout(kind);
  const isReady = (path: string): boolean => layout.stateOf(path) === "ready";
  const paths = new Set([...layout.declared.keys()].filter(isReady));
  const first = async (range: Range): Promise<Row | undefined> => (await reader.scan(range, { limit: 1 }))[0];

  const prefix = propertyPrefix(kind);
  let range = prefixRange(prefix);
  for (let row; paths.size < limit && (row = await first(range));) {
    const index = row.key.slice(0, labelEnd(row.key, prefix.length));
    range = { ...range, start: afterPrefix(index) };
    if (namespace !== undefined) row = await first(prefixRange(index + encodeText(namespace)));
    const path = row && (await pathOf(index.slice(prefix.length), row, reader, catalog));
    if (path !== undefined && isReady(path)) paths.add(path);
  }
  return [...paths].slice(0, limit);
}

/** A label keeps only the start of a long path. The row's entity has the rest. */
async function pathOf(
  wanted: string,
  row: Row,
  reader: Reader,
  catalog: Catalog,
): Promise<string | undefined> {
  if (label(labelText(wanted)) === wanted) return labelText(wanted);
  const { entity } = rowOwners(catalog)(row)!;
  const [record] = await reader.get([entity]);
  let found: string | undefined;
  forEachLeaf(record ? decodeRecord(keyOfEntityRow(entity), record).properties : {}, (path) => {
    if (label(path) === wanted) found = path;
    return true;
  });
  return found;
}
