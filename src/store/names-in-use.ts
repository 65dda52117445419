/** The kinds and namespaces that have entities, found with a few seeks for each. */
import { afterPrefix, prefixRange, type Range } from "../codec/byte-string.js";
import { encodeText } from "../codec/ordered-text.js";
import { hasExpired, peekExpiry } from "../codec/record.js";
import { entityPrefix, keyOfEntityRow } from "../codec/row-keys.js";
import type { Reader, Row } from "../engine/engine.js";
import { scanChunks } from "../engine/scan-chunks.js";
import { storedKinds } from "../query/query-context.js";

export interface NameInUse {
  readonly kind: string;
  readonly namespace: string;
}

/** @param namespace Only this one, if given. */
export async function namesInUse(reader: Reader, now: number, namespace?: string): Promise<NameInUse[]> {
  const names: NameInUse[] = [];
  for (const kind of await storedKinds(reader)) {
    let range = prefixRange(entityPrefix(kind) + (namespace === undefined ? "" : encodeText(namespace)));
    for (let row; (row = await firstLiving(reader, range, now));) {
      const found = keyOfEntityRow(row.key).namespace;
      names.push({ kind, namespace: found });
      range = { ...range, start: afterPrefix(entityPrefix(kind) + encodeText(found)) };
    }
  }
  return names;
}

async function firstLiving(reader: Reader, range: Range, now: number): Promise<Row | undefined> {
  const isLiving = ({ value }: Row): boolean => !hasExpired({ expiresAt: peekExpiry(value) }, now);
  const [first] = await reader.scan(range, { limit: 1 });
  if (!first || isLiving(first)) return first;
  for await (const rows of scanChunks(reader, range)) if (rows.some(isLiving)) return rows.find(isLiving);
  return undefined;
}
