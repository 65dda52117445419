/** Brings the catalog up to what the models declare. It only ever adds: an index goes only by `dropIndex`. */
import { prefixRange, type ByteString, type Range } from "../../codec/byte-string.js";
import { buildProgressRow, entityPrefix, label, labelPrefix, propertyPrefix } from "../../codec/row-keys.js";
import { rangeCheck } from "../../engine/checks.js";
import type { Check } from "../../engine/engine.js";
import {
  indexName,
  referenceName,
  type IndexDefinition,
  type IndexEntry,
  type IndexState,
  type KindEntry,
  type ReferenceRule,
} from "../../indexes/kind-entry.js";
import { searchName, type SearchDefinition } from "../../indexes/search/search-index.js";
import type { Store } from "../store.js";
import { buildIndexes, type ProgressListener } from "./build-indexes.js";
import type { Catalog } from "./catalog.js";
import { expiryName, listIndexes } from "./index-list.js";
import { checkTargetsLast, mergeRules } from "./reference-rules.js";
import { mergeSearches } from "./search-indexes.js";

export interface KindDeclaration {
  readonly kind: string;
  readonly indexed: readonly string[];
  readonly excluded: readonly string[];
  readonly indexes: readonly IndexDefinition[];
  /** Those of the unique indexes that a field has only by inheritance. */
  readonly inherited?: readonly IndexDefinition[];
  readonly references: readonly ReferenceRule[];
  readonly searches: readonly SearchDefinition[];
  readonly expiresAt: string | undefined;
}

/** Resolves when every declared index is ready. A read-only store instead treats the missing ones as unusable. */
export async function declareKinds(
  store: Store,
  declarations: readonly KindDeclaration[],
  onProgress?: ProgressListener,
): Promise<void> {
  if (store.readOnly) {
    store.viewCatalogAs((stored) =>
      declarations.reduce(
        (catalog, wanted) => catalog.withEntry(wanted.kind, merge(catalog, wanted, "building", [])),
        stored,
      ),
    );
    return;
  }
  for (;;) {
    const catalog = await updateCatalog(store, declarations);
    const unfinished = declarations.find((wanted) => {
      const names = declaredNames(wanted);
      const indexes = listIndexes(wanted.kind, catalog.entry(wanted.kind));
      return indexes.some(
        ({ name, state }) => state === "dropping" || (state === "building" && names.has(name)),
      );
    });
    if (!unfinished) return;
    const failure = await buildIndexes(store, unfinished.kind, onProgress);
    // Another deployment's index may have failed, which is no reason for this one not to open.
    if (failure?.indexes.some((name) => declaredNames(unfinished).has(name))) throw failure.error;
  }
}

export function declaredNames({
  kind,
  indexed,
  indexes,
  references,
  searches,
  expiresAt,
}: KindDeclaration): Set<string> {
  return new Set([
    ...indexed.map((path) => `${kind}.${path}`),
    ...indexes.map((index) => indexName(kind, index)),
    ...references.map((rule) => referenceName(kind, rule)),
    ...searches.map((index) => searchName(kind, index)),
    ...(expiresAt === undefined ? [] : [expiryName(kind, expiresAt)]),
  ]);
}

async function updateCatalog(store: Store, declarations: readonly KindDeclaration[]): Promise<Catalog> {
  for (;;) {
    const checks: Check[] = [];
    const changed: string[] = [];
    const [stored, wanted] = await store.withSnapshot(async (snapshot) => {
      const isEmpty = async (...ranges: Range[]): Promise<boolean> => {
        for (const range of ranges) if ((await snapshot.scan(range, { limit: 1 })).length > 0) return false;
        checks.push(...ranges.map((range) => rangeCheck(range, [])));
        return true;
      };
      const before = await store.catalogIn(snapshot);
      let catalog = before;
      for (const declaration of declarations) {
        const entry = await plannedEntry(catalog, declaration, isEmpty);
        if (!entry) continue;
        catalog = catalog.withEntry(declaration.kind, entry);
        changed.push(declaration.kind);
      }
      return [before, catalog];
    });
    if (wanted === stored) return stored;
    checkTargetsLast(wanted);
    // A build under way has not done the new indexes for the entities behind it, so it starts over.
    const writes = [
      wanted.write,
      ...changed.map((kind) => ({ key: buildProgressRow(kind), value: undefined })),
    ];
    await store.commitRows({ checks: [stored.check, ...checks], writes });
  }
}

/** Returns nothing if the entry already says all that the declaration does. */
async function plannedEntry(
  catalog: Catalog,
  declaration: KindDeclaration,
  isEmpty: (...ranges: Range[]) => Promise<boolean>,
): Promise<KindEntry | undefined> {
  const { kind } = declaration;
  const stored = catalog.entry(kind);
  const hasNoRows = (...labels: ByteString[]): Promise<boolean> =>
    isEmpty(...labels.map((name) => prefixRange(propertyPrefix(kind) + name)));
  // A path that schemaless writes have indexed keeps its rows, under its name, until they are dropped.
  const excluded: string[] = [];
  for (const path of declaration.excluded) {
    const isListed = Object.entries(stored.properties).some(
      ([other, state]) => other === path || (other.startsWith(`${path}.`) && state !== "excluded"),
    );
    if (!isListed && (await hasNoRows(label(path), labelPrefix(`${path}.`)))) excluded.push(path);
  }
  const entry = merge(catalog, declaration, "building", excluded);
  if (catalog.kinds.has(kind) && JSON.stringify(entry) === JSON.stringify(stored)) return undefined;

  const ids = new Map(Object.entries(stored.propertyIds ?? {}));
  let { nextIndexId } = catalog.withEntry(kind, entry).data;
  for (const path of newlyIndexed(stored, declaration))
    if (!ids.has(path) && (await hasNoRows(label(path)))) ids.set(path, nextIndexId++);
  const isNew = await isEmpty(prefixRange(entityPrefix(kind)));
  return {
    ...(isNew ? merge(catalog, declaration, "ready", excluded) : entry),
    propertyIds: Object.fromEntries(ids),
  };
}

function newlyIndexed({ properties }: KindEntry, { indexed }: KindDeclaration): string[] {
  return indexed.filter((path) => properties[path] !== "ready" && properties[path] !== "building");
}

/** @param fresh The state of whatever is new. */
function merge(
  catalog: Catalog,
  declaration: KindDeclaration,
  fresh: IndexState,
  excluded: readonly string[],
): KindEntry {
  const { kind, expiresAt } = declaration;
  const stored = catalog.entry(kind);
  const properties = new Map(Object.entries(stored.properties));
  const added = newlyIndexed(stored, declaration);
  for (const path of added) properties.set(path, fresh);
  for (const path of excluded) properties.set(path, "excluded");

  const declared = new Map(declaration.indexes.map((index) => [indexName(kind, index), index]));
  const indexes = stored.indexes.map((index): IndexEntry => {
    const revived = declared.delete(indexName(kind, index)) && index.state === "dropping";
    // Declaring a path makes its absence count as null, which gives a composite over it more rows.
    const widened =
      index.state === "ready" &&
      !index.unique &&
      index.columns.some(({ property }) => added.includes(property));
    return revived || widened ? { ...index, state: fresh } : index;
  });
  for (const [n, index] of [...declared.values()].entries())
    indexes.push({ ...index, id: catalog.data.nextIndexId + n, state: fresh });

  const keepsExpiry =
    expiresAt === undefined || (stored.expiry?.property === expiresAt && stored.expiry.state !== "dropping");
  const expiry = keepsExpiry ? stored.expiry : { property: expiresAt, state: fresh };
  const references = mergeRules(kind, stored.references, declaration.references, fresh);
  const nextId = catalog.data.nextIndexId + declared.size;
  const searches = mergeSearches(kind, stored.searches, declaration.searches, fresh, nextId);
  return { ...stored, properties: Object.fromEntries(properties), indexes, expiry, references, searches };
}
