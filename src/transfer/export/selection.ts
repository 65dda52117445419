/** Which entities an export of either format holds. */
import { prefixRange } from "../../codec/byte-string.js";
import { decodeText, encodeText } from "../../codec/ordered-text.js";
import { decodeRecord, hasExpired, type StoredEntity } from "../../codec/record.js";
import { entityPrefix, ID_COUNTER_PREFIX, keyOfEntityRow, TABLE } from "../../codec/row-keys.js";
import { quote } from "../../describe.js";
import type { Reader } from "../../engine/engine.js";
import { decodeSequence } from "../../engine/log-rows.js";
import { scanChunks } from "../../engine/scan-chunks.js";
import { DatastoreError } from "../../errors.js";
import { compareText } from "../../key/key-parts.js";
import type { Catalog } from "../../store/catalog/catalog.js";
import type { Store } from "../../store/store.js";

export interface Selection {
  /** By default, every kind. */
  readonly kinds?: readonly string[] | undefined;
  /** By default, every namespace. */
  readonly namespace?: string | undefined;
  readonly onProgress?: (progress: { readonly entities: number }) => void;
}

export interface ChosenKinds {
  readonly catalog: Catalog;
  readonly counters: ReadonlyMap<string, number>;
  /** The kinds that have an entry in the catalog, or a counter. */
  readonly known: ReadonlySet<string>;
  /** The kinds that were asked for, in order and once each. */
  readonly chosen: readonly string[] | undefined;
}

export async function chooseKinds(
  store: Store,
  snapshot: Reader,
  kinds: Selection["kinds"],
): Promise<ChosenKinds> {
  const catalog = await store.catalogIn(snapshot);
  const counters = await readCounters(snapshot);
  const known = new Set([...catalog.kinds.keys(), ...counters.keys()]);
  const chosen = kinds && [...new Set(kinds)].sort(compareText);
  for (const kind of chosen ?? []) {
    if (!known.has(kind) && (await snapshot.scan(prefixRange(entityPrefix(kind)), { limit: 1 })).length === 0)
      throw new DatastoreError(
        "NOT_FOUND",
        `The database has no kind ${quote(kind)}. The command "ancestore kinds" lists them.`,
      );
  }
  return { catalog, counters, known, chosen };
}

/** Those that have not expired, some at a time. */
export async function* selectedEntities(
  snapshot: Reader,
  { kinds, namespace, onProgress }: Selection,
  now: number,
): AsyncGenerator<StoredEntity[]> {
  let count = 0;
  const within = namespace === undefined ? "" : encodeText(namespace);
  for (const prefix of kinds?.map((kind) => entityPrefix(kind) + within) ?? [TABLE.entities]) {
    for await (const rows of scanChunks(snapshot, prefixRange(prefix))) {
      const entities: StoredEntity[] = [];
      for (const row of rows) {
        const key = keyOfEntityRow(row.key);
        if (namespace !== undefined && key.namespace !== namespace) continue;
        const entity = decodeRecord(key, row.value);
        if (!hasExpired(entity, now)) entities.push(entity);
      }
      if (entities.length > 0) yield entities;
      onProgress?.({ entities: (count += entities.length) });
    }
  }
}

async function readCounters(reader: Reader): Promise<Map<string, number>> {
  const counters = new Map<string, number>();
  for await (const rows of scanChunks(reader, prefixRange(ID_COUNTER_PREFIX))) {
    for (const { key, value } of rows)
      counters.set(decodeText(key.slice(ID_COUNTER_PREFIX.length, -1)), decodeSequence(value));
  }
  return counters;
}
