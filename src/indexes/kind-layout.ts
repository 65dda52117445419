import type { ByteString } from "../codec/byte-string.js";
import { encodeBytes, encodeText } from "../codec/ordered-text.js";
import { entityPrefix, indexPrefix, label, propertyPrefix, shorten } from "../codec/row-keys.js";
import { Annotated } from "../value/annotated.js";
import { toColumns, type Column } from "./columns.js";
import {
  ID,
  indexName,
  type IndexEntry,
  type KindEntry,
  type PropertyState,
  type ReferenceEntry,
  type SearchEntry,
} from "./kind-entry.js";
import { valuesAt, type Indexable, type Leaf } from "./values-at.js";

/** Rows ordered by some columns and then by path. The entities themselves are such rows, with no columns. */
export interface OrderedIndex {
  readonly name: string;
  readonly type: "entities" | "property" | "composite";
  readonly prefix: ByteString;
  readonly columns: readonly Column[];
  /** It has a row under each ancestor of an entity, and under the entity itself. */
  readonly ancestor: boolean;
  readonly state: PropertyState;
}

/** A kind's catalog entry, prepared for use: which indexes exist, and where their rows are. */
export class KindLayout {
  readonly entities: OrderedIndex;
  /** The automatic index of each path that models declare, the excluded ones too. */
  readonly declared: ReadonlyMap<string, OrderedIndex>;
  readonly composites: readonly OrderedIndex[];
  /** The declared and composite indexes that can have rows. */
  readonly indexes: readonly OrderedIndex[];
  readonly uniques: readonly IndexEntry[];
  /** The rules that writers keep. */
  readonly references: readonly ReferenceEntry[];
  readonly searches: readonly SearchEntry[];

  constructor(
    readonly kind: string,
    readonly entry: KindEntry,
  ) {
    const prefix = entityPrefix(kind);
    this.entities = { name: kind, type: "entities", prefix, columns: [], ancestor: false, state: "ready" };
    this.declared = new Map(
      Object.entries(entry.properties).map(([path, state]) => [path, this.#automatic(path, state)]),
    );
    this.uniques = entry.indexes.filter(({ unique }) => unique);
    this.references = (entry.references ?? []).filter(({ state }) => state !== "dropping");
    this.searches = entry.searches ?? [];
    this.composites = entry.indexes
      .filter(({ unique }) => !unique)
      .map((index) => ({
        name: indexName(kind, index),
        type: "composite",
        prefix: indexPrefix(index.id),
        columns: toColumns(index.columns).columns,
        ancestor: index.ancestor,
        state: index.state,
      }));
    this.indexes = [...this.declared.values(), ...this.composites].filter(
      ({ state }) => state !== "excluded",
    );
  }

  /** The automatic index of a path. */
  property(path: string): OrderedIndex {
    return this.declared.get(path) ?? this.#automatic(path, this.stateOf(path));
  }

  stateOf(path: string): PropertyState {
    // The id is in the key, and gets no rows of its own.
    if (path === ID) return "excluded";
    for (let end = path.length; end > 0; end = path.lastIndexOf(".", end - 1)) {
      const index = this.declared.get(path.slice(0, end));
      if (index) return index.state;
    }
    return "ready";
  }

  valuesAt(entity: Indexable, path: string): Leaf[] {
    return valuesAt(entity, path, this.declared.has(path));
  }

  /** Whether any entity of the kind can have an expiry. */
  get mayExpire(): boolean {
    return this.entry.expiry !== undefined || this.entry.hadExpiry === true;
  }

  /** When an entity with these properties expires. */
  expiryOf(entity: Indexable): number | undefined {
    const { expiry } = this.entry;
    if (!expiry || expiry.state === "dropping") return undefined;
    const [leaf] = valuesAt(entity, expiry.property, true);
    const date = leaf instanceof Annotated ? leaf.value : leaf;
    return date instanceof Date ? date.getTime() : undefined;
  }

  #automatic(property: string, state: PropertyState): OrderedIndex {
    const ids = this.entry.propertyIds ?? {};
    const prefix = Object.hasOwn(ids, property)
      ? indexPrefix(ids[property]!)
      : propertyPrefix(this.kind) + label(property);
    const columns = [{ property, inverted: false }];
    return { name: `${this.kind}.${property}`, type: "property", prefix, columns, ancestor: false, state };
  }
}

/** What an index's rows start with in one namespace, and under one ancestor if it is that sort of index. */
export function rowPrefix(index: OrderedIndex, namespace: string, ancestorPath: ByteString = ""): ByteString {
  const prefix = index.prefix + encodeText(namespace);
  return index.ancestor ? prefix + shorten(encodeBytes(ancestorPath)) : prefix;
}

/**
 * In an automatic index, the rows that start with this byte list the entities that have several values.
 * Where there are none, the planner knows that a filter and a sort on the property speak of the same value.
 */
export const REPEATED: ByteString = "\x01";
