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
import type { StoredProperties } from "../../../value/annotated.js";
import type { WireQuery } from "../../wire/messages.js";
import type { Partitions } from "../../wire/partitions.js";
import { unimplemented } from "../../wire/status.js";
import { indexedProperties } from "./indexed-properties.js";
import { readFilter } from "./read-filter.js";

/** A name cannot be empty, so the default namespace is listed under an id. */
const DEFAULT_NAMESPACE_ID = 1;

interface Metadata {
  readonly key: Key;
  readonly properties: StoredProperties;
}

/** The entities of a metadata kind, in a store of their own, where any query can run on them. The caller closes it. */
export async function metadataStore(
  entityStore: EntityStore,
  partitions: Partitions,
  query: WireQuery,
  namespace: string,
): Promise<Store> {
  const snapshot = await entityStore.snapshot();
  const entities = await listMetadata(entityStore, snapshot, partitions, query, namespace).finally(() =>
    snapshot.release(),
  );
  const store = await Store.open({ engine: new MemoryEngine() });
  await store.write(entities.map(({ key, properties }) => ({ key, change: () => ({ properties }) })));
  return store;
}

async function listMetadata(
  entityStore: EntityStore,
  reader: Reader,
  partitions: Partitions,
  query: WireQuery,
  namespace: string,
): Promise<Metadata[]> {
  const kind = query.kind![0]!.name!;
  const named = (id: KeyId): Metadata => ({ key: Key.of(kind, id, { namespace }), properties: {} });
  if (kind === "__namespace__") return (await namespaceIds(reader, partitions)).map(named);
  if (kind === "__kind__") return (await kindsIn(reader, namespace)).map(named);
  if (kind !== "__property__") throw unimplemented(`queries of the kind ${quote(kind)}`);

  const catalog = await entityStore.catalogIn(reader);
  const ancestor = query.filter && readFilter(query.filter, partitions, catalog.layout(kind), 0).ancestor;
  const entities: Metadata[] = [];
  for (const owner of await kindsIn(reader, namespace)) {
    if (ancestor && ancestor.path[0]![1] !== owner) continue;
    const parent = Key.of("__kind__", owner, { namespace });
    for (const [path, types] of await indexedProperties(
      reader,
      catalog.layout(owner),
      namespace,
      entityStore.now(),
    ))
      entities.push({ key: parent.child(kind, path), properties: { property_representation: types } });
  }
  return entities;
}

async function kindsIn(reader: Reader, namespace: string): Promise<string[]> {
  const kinds: string[] = [];
  for (const kind of await storedKinds(reader)) {
    const rows = await reader.scan(prefixRange(entityPrefix(kind) + encodeText(namespace)), { limit: 1 });
    if (rows.length > 0) kinds.push(kind);
  }
  return kinds;
}

async function namespaceIds(reader: Reader, partitions: Partitions): Promise<KeyId[]> {
  const ids = new Set<KeyId>();
  for (const kind of await storedKinds(reader)) {
    for await (const used of namespacesOf(reader, kind)) {
      const { projectId, databaseId, namespaceId } = partitions.partitionOf(used);
      if (projectId === partitions.project && databaseId === partitions.database)
        ids.add(namespaceId || DEFAULT_NAMESPACE_ID);
    }
  }
  return [...ids];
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
