import { afterPrefix, prefixRange } from "../../../codec/byte-string.js";
import { encodeText } from "../../../codec/ordered-text.js";
import { entityPrefix, keyOfEntityRow } from "../../../codec/row-keys.js";
import { quote } from "../../../describe.js";
import type { Reader } from "../../../engine/engine.js";
import { MemoryEngine } from "../../../engine/memory/index.js";
import type { KeyId } from "../../../key/key-parts.js";
import { Key } from "../../../key/key.js";
import { storedKinds } from "../../../query/query-context.js";
import type { EntityStore } from "../../../store/entity-store.js";
import { Store } from "../../../store/store.js";
import type { Partitions } from "../../wire/partitions.js";
import { unimplemented } from "../../wire/status.js";

/** A name cannot be empty, so the default namespace is listed under an id. */
const DEFAULT_NAMESPACE_ID = 1;

/** The entities of a metadata kind, in a store of their own, where any query can run on them. The caller closes it. */
export async function metadataStore(
  entityStore: EntityStore,
  partitions: Partitions,
  kind: string,
  namespace: string,
): Promise<Store> {
  if (kind !== "__kind__" && kind !== "__namespace__")
    throw unimplemented(`queries of the kind ${quote(kind)}`);
  const ids = new Set<KeyId>();
  const snapshot = await entityStore.snapshot();
  try {
    for (const stored of await storedKinds(snapshot)) {
      if (kind === "__kind__") {
        const rows = await snapshot.scan(prefixRange(entityPrefix(stored) + encodeText(namespace)), {
          limit: 1,
        });
        if (rows.length > 0) ids.add(stored);
        continue;
      }
      for await (const used of namespacesOf(snapshot, stored)) {
        const { projectId, databaseId, namespaceId } = partitions.partitionOf(used);
        if (projectId === partitions.project && databaseId === partitions.database)
          ids.add(namespaceId || DEFAULT_NAMESPACE_ID);
      }
    }
  } finally {
    snapshot.release();
  }
  const store = await Store.open({ engine: new MemoryEngine() });
  await store.write(
    [...ids].map((id) => ({ key: Key.of(kind, id, { namespace }), change: () => ({ properties: {} }) })),
  );
  return store;
}

/** One seek each. */
async function* namespacesOf(reader: Reader, kind: string): AsyncGenerator<string> {
  const prefix = entityPrefix(kind);
  for (let range = prefixRange(prefix); ;) {
    const [row] = await reader.scan(range, { limit: 1 });
    if (!row) return;
    yield keyOfEntityRow(row.key).namespace;
    range = {
      start: afterPrefix(row.key.slice(0, row.key.indexOf("\0", prefix.length) + 1)),
      end: range.end,
    };
  }
}
