import { invalidArgument } from "../../arguments.js";
import { buildProgressRow } from "../../codec/row-keys.js";
import { quote } from "../../describe.js";
import { DatastoreError } from "../../errors.js";
import { indexName, referenceName, type KindEntry } from "../../indexes/kind-entry.js";
import type { Store } from "../store.js";
import { buildIndexes } from "./build-indexes.js";
import type { Catalog } from "./catalog.js";
import { allIndexes, changeStates } from "./index-list.js";

/**
 * Stops queries from using an index at once, and then erases its rows.
 * @param unindexed Paths that models declare with `index: false`, which may have rows that the catalog does not list.
 */
export async function dropIndex(
  store: Store,
  name: string,
  unindexed: ReadonlyMap<string, readonly string[]>,
): Promise<void> {
  store.checkWritable();
  for (;;) {
    const catalog = await store.catalogIn(store.connection);
    const [kind, entry] = locate(catalog, name, unindexed);
    const within = (other: string): boolean =>
      other === name || (!name.endsWith(")") && other.startsWith(`${name}.`));
    const composites = entry.indexes.filter(({ unique, state }) => !unique && state !== "dropping");
    const [dependent] = [
      ...composites
        .filter(({ columns }) => columns.some(({ property }) => within(`${kind}.${property}`)))
        .map((index) => indexName(kind, index)),
      ...catalog
        .layout(kind)
        .references.filter(({ property }) => within(`${kind}.${property}`))
        .map((rule) => referenceName(kind, rule)),
    ];
    if (dependent) throw invalidArgument(`${dependent} needs ${name}. Drop that index first.`);
    const dropping = changeStates(kind, entry, (index) => (within(index.name) ? "dropping" : index.state));
    const writes = [
      catalog.withEntry(kind, dropping).write,
      { key: buildProgressRow(kind), value: undefined },
    ];
    if (await store.commitRows({ checks: [catalog.check], writes })) continue;
    await buildIndexes(store, kind);
    return;
  }
}

function locate(
  catalog: Catalog,
  name: string,
  unindexed: ReadonlyMap<string, readonly string[]>,
): [string, KindEntry] {
  const indexes = allIndexes(catalog);
  const listed = indexes.find((index) => index.name === name);
  if (listed) return [listed.kind, catalog.entry(listed.kind)];
  for (const [kind, paths] of unindexed) {
    const entry = catalog.entry(kind);
    const path = paths.find(
      (candidate) => `${kind}.${candidate}` === name && !Object.hasOwn(entry.properties, candidate),
    );
    if (path !== undefined)
      return [kind, { ...entry, properties: { ...entry.properties, [path]: "dropping" } }];
  }
  throw new DatastoreError("NOT_FOUND", `There is no index named ${quote(name)}. indexes() lists them.`);
}
