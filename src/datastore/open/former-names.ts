import { isDeepStrictEqual } from "node:util";
import { afterPrefix, prefixRange } from "../../codec/byte-string.js";
import { NULL } from "../../codec/ordered-value.js";
import type { StoredEntity } from "../../codec/record.js";
import { keyOfEntityRow } from "../../codec/row-keys.js";
import { scanChunks } from "../../engine/scan-chunks.js";
import { plainProperties, type Registry } from "../../model/registry.js";
import { declaredPaths } from "../../schema/paths.js";
import { embeddedIn, type Shape } from "../../schema/shape.js";
import type { Draft } from "../../store/commits/mutation.js";
import type { Store } from "../../store/store.js";
import { latestRows } from "../../store/upkeep/latest-rows.js";
import { rowOwners } from "../../store/upkeep/row-owner.js";
import { isEmbedded, type Properties, type Value } from "../../value/value.js";

/**
 * Moves the values that the first release stored under a field's former name, so that queries find them.
 * The old name's index tells whether there are any, so an open that has nothing to move reads nothing.
 */
export async function moveRenamed(store: Store, registry: Registry, kind: string): Promise<void> {
  const layout = store.catalog.layout(kind);
  const indexes = registry
    .familyOf(kind)
    .flatMap((schema) => [...declaredPaths(schema)])
    .flatMap(([path, { name, formerName }]) =>
      formerName ? (layout.declared.get(path.slice(0, -name.length) + formerName) ?? []) : [],
    );
  const reader = latestRows(store);
  const ownerOf = rowOwners(store.catalog);
  for (const index of new Set(indexes)) {
    // Each namespace's rows begin with those of the entities that have no value there, which are stepped over.
    for (let { start, end } = prefixRange(index.prefix); ;) {
      const [first] = await reader.scan({ start, end }, { limit: 1 });
      if (!first) break;
      const namespace = first.key.slice(0, first.key.indexOf("\0", index.prefix.length) + 1);
      start = afterPrefix(namespace);
      for await (const rows of scanChunks(reader, { start: afterPrefix(namespace + NULL), end: start })) {
        const keys = rows.map((row) => keyOfEntityRow(ownerOf(row)!.entity));
        await store.write(
          keys.map((key) => ({ key, change: (current) => current && moved(registry, current) })),
        );
      }
    }
  }
}

function moved(registry: Registry, current: StoredEntity): Draft {
  const before = plainProperties(current);
  const properties = withNewNames(registry.schemaFor(current)!, before) as Properties;
  return isDeepStrictEqual(properties, before) ? current : { properties, bigintId: current.bigintId };
}

function withNewNames(shape: Shape, value: Value | undefined): Value | undefined {
  if (Array.isArray(value)) return value.map((item: Value) => withNewNames(shape, item)!);
  if (!isEmbedded(value)) return value;
  const properties = { ...value };
  for (const { name, formerName } of shape.renamed) {
    if (!Object.hasOwn(properties, formerName!)) continue;
    properties[name] = properties[formerName!];
    delete properties[formerName!];
  }
  for (const field of shape.fields) {
    const inner = embeddedIn(field);
    if (inner && properties[field.name]) properties[field.name] = withNewNames(inner, properties[field.name]);
  }
  return properties;
}
