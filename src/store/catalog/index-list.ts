/** The indexes in a kind's entry, by the names that `explain`, `stats` and `dropIndex` use. */
import {
  indexName,
  referenceName,
  type IndexState,
  type KindEntry,
  type OnDelete,
} from "../../indexes/kind-entry.js";
import { searchName } from "../../indexes/search/search-index.js";

/** One index or rule of the database, as {@link Datastore.indexes} lists it. */
export interface IndexInfo {
  /**
   * `Post.score`, `Post(status, -score)`, `Post(ancestor: -score)`, `Post(unique: slug)`, `Post(expiry: until)`,
   * `Post(references: author)`, `Post(search: body, title^3)`, `Post(vector: meaning[384])` or `Post(spatial: place)`.
   */
  readonly name: string;
  readonly kind: string;
  readonly type: "property" | "composite" | "unique" | "expiry" | "reference" | "text" | "vector" | "spatial";
  /** Queries use only an index that is `ready`. */
  readonly state: IndexState;
  /** While it is being built or dropped: how many entities of the kind are done. */
  readonly progress?: number;
  /** Of a reference: the kind that it leads to. */
  readonly target?: string;
  /** Of a reference: its rule. */
  readonly onDelete?: OnDelete;
}

export function expiryName(kind: string, property: string): string {
  return `${kind}(expiry: ${property})`;
}

export function allIndexes({ kinds }: { readonly kinds: ReadonlyMap<string, KindEntry> }): IndexInfo[] {
  return [...kinds].flatMap(([kind, entry]) => listIndexes(kind, entry));
}

export function listIndexes(kind: string, entry: KindEntry): IndexInfo[] {
  const listed: IndexInfo[] = [];
  changeStates(kind, entry, (index) => (listed.push(index), index.state));
  return listed;
}

/** An entry in which each index has the state that `next` gives it. `gone` removes it, or excludes its property. */
export function changeStates(
  kind: string,
  entry: KindEntry,
  next: (index: IndexInfo) => IndexState | "gone",
): KindEntry {
  const properties = Object.entries(entry.properties).map(([path, before]) => {
    const state =
      before === "excluded"
        ? "gone"
        : next({ name: `${kind}.${path}`, kind, type: "property", state: before });
    return [path, state === "gone" ? "excluded" : state] as const;
  });
  const indexes = entry.indexes.flatMap((index) => {
    const state = next({
      name: indexName(kind, index),
      kind,
      type: index.unique ? "unique" : "composite",
      state: index.state,
    });
    return state === "gone" ? [] : { ...index, state };
  });
  const references = entry.references?.flatMap((rule) => {
    const { target, onDelete } = rule;
    const state = next({
      name: referenceName(kind, rule),
      kind,
      type: "reference",
      state: rule.state,
      target,
      onDelete,
    });
    return state === "gone" ? [] : { ...rule, state };
  });
  const searches = entry.searches?.flatMap((index) => {
    const state = next({ name: searchName(kind, index), kind, type: index.type, state: index.state });
    return state === "gone" ? [] : { ...index, state };
  });
  const changed = {
    ...entry,
    properties: Object.fromEntries(properties),
    indexes,
    references: references?.length ? references : undefined,
    searches: searches?.length ? searches : undefined,
  };
  if (!entry.expiry) return changed;
  const { property } = entry.expiry;
  const state = next({ name: expiryName(kind, property), kind, type: "expiry", state: entry.expiry.state });
  return state === "gone"
    ? { ...changed, expiry: undefined, hadExpiry: true }
    : { ...changed, expiry: { property, state } };
}
