/** Moves the values that the first release stored under fields' former names, so that queries find them. */
import { isDeepStrictEqual } from "node:util";
import { afterPrefix, prefixRange } from "../../codec/byte-string.js";
import { NULL } from "../../codec/ordered-value.js";
import type { StoredEntity } from "../../codec/record.js";
import { keyOfEntityRow } from "../../codec/row-keys.js";
import { scanChunks } from "../../engine/scan-chunks.js";
import type { OrderedIndex } from "../../indexes/kind-layout.js";
import type { Key } from "../../key/key.js";
import { formerPaths, withNewNames } from "../../model/former-names.js";
import { plainProperties, type Registry } from "../../model/registry.js";
import type { Draft } from "../../store/commits/mutation.js";
import type { Store } from "../../store/store.js";
import { rowOwners } from "../../store/upkeep/row-owner.js";
import { warn } from "../../warn.js";

/** The indexes of former names that hold any value. So an open that has nothing to move reads next to nothing. */
export async function formerIndexes(store: Store, registry: Registry): Promise<OrderedIndex[]> {
  const holding: OrderedIndex[] = [];
  for (const { kind, indexed } of registry.declarations) {
    const paths = new Set(registry.familyOf(kind).flatMap((schema) => [...formerPaths(schema)]));
    // Another subkind may store a field of its own under the name, and then there is no telling without a look.
    const isShared = (path: string): boolean => indexed.includes(path);
    for (const path of paths) {
      const index = store.catalog.layout(kind).property(path);
      for await (const keys of holdersIn(store, index)) {
        const entities = isShared(path) ? await store.get(keys) : undefined;
        if (entities?.every((entity) => !entity || moved(registry, entity) === entity)) continue;
        holding.push(index);
        break;
      }
    }
  }
  return holding;
}

export async function moveRenamed(
  store: Store,
  registry: Registry,
  indexes: readonly OrderedIndex[],
): Promise<void> {
  if (indexes.length === 0) return;
  warn(
    `${describeMisplaced(indexes)} They are being moved, after which the first release will not see them.`,
  );
  for (const index of indexes) {
    for await (const keys of holdersIn(store, index))
      await store.write(
        keys.map((key) => ({ key, change: (current) => current && moved(registry, current) })),
      );
  }
}

export function describeMisplaced(indexes: readonly OrderedIndex[]): string {
  return `The database holds values under ${indexes.map(({ name }) => name).join(", ")}, where the models now inherit another name.`;
}

/** Each namespace's rows begin with those of the entities that have no value, which are stepped over. */
async function* holdersIn(store: Store, { prefix }: OrderedIndex): AsyncGenerator<Key[]> {
  const ownerOf = rowOwners(store.catalog);
  for (let rest = prefixRange(prefix); ;) {
    const [first] = await store.latest.scan(rest, { limit: 1 });
    if (!first) return;
    const namespace = first.key.slice(0, first.key.indexOf("\0", prefix.length) + 1);
    rest = { ...rest, start: afterPrefix(namespace) };
    for await (const rows of scanChunks(store.latest, {
      start: afterPrefix(namespace + NULL),
      end: rest.start,
    }))
      yield rows.map((row) => keyOfEntityRow(ownerOf(row)!.entity));
  }
}

function moved(registry: Registry, current: StoredEntity): Draft {
  const before = plainProperties(current);
  const properties = withNewNames(registry.schemaFor(current)!, before);
  return isDeepStrictEqual(properties, before) ? current : { properties, bigintId: current.bigintId };
}
