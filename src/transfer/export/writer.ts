/** Writes the export format, which docs/guides/import-export.md lays down. Every later release must read what this writes. */
import type { KindEntry, ReferenceRule } from "../../indexes/kind-entry.js";
import { compareText } from "../../key/key-parts.js";
import type { Store } from "../../store/store.js";
import { recordedMigrations } from "../../store/upkeep/migrations.js";
import { entityToJson } from "../json/write-typed.js";
import { chooseKinds, selectedEntities, type Selection } from "./selection.js";

export const EXPORT_FORMAT = "ancestore-export";
/** An export says the later version only if it holds an `onDelete` rule or a search index, which the first release could not keep. */
export const EXPORT_VERSION = { plain: 1, extended: 2 } as const;

/** The text of an export of one snapshot, some lines at a time. The same data always gives the same text. */
export async function* exportText(store: Store, selection: Selection = {}): AsyncGenerator<string> {
  const snapshot = await store.snapshot({ serializable: true });
  try {
    const now = store.now();
    const { catalog, counters, known, chosen } = await chooseKinds(store, snapshot, selection.kinds);
    const kinds = chosen?.filter((kind) => known.has(kind)) ?? [...known].sort(compareText);
    const entries = kinds.map((kind) => catalog.entry(kind));
    const isExtended = entries.some((entry) => rulesOf(entry).length + searchesOf(entry).length > 0);
    const migrations = await recordedMigrations(snapshot);
    yield line({
      format: EXPORT_FORMAT,
      version: isExtended ? EXPORT_VERSION.extended : EXPORT_VERSION.plain,
      migrations: migrations.length > 0 ? migrations : undefined,
    });
    for (const kind of kinds) {
      const entry = catalog.kinds.get(kind);
      yield line({ kind, lastId: counters.get(kind), ...(entry && entryToJson(entry)) });
    }

    let entities = 0;
    for await (const some of selectedEntities(snapshot, { ...selection, kinds: chosen }, now)) {
      let text = "";
      for (const entity of some)
        text += line(entity.bigintId ? { ...entityToJson(entity), bigintId: true } : entityToJson(entity));
      entities += some.length;
      yield text;
    }
    yield line({ end: { kinds: kinds.length, entities } });
  } finally {
    snapshot.release();
  }
}

function line(json: object): string {
  return `${JSON.stringify(json)}\n`;
}

/** A rule that is still being built is left out, since the entities may yet prove not to fit it. */
function rulesOf({ references = [] }: KindEntry): ReferenceRule[] {
  return references
    .filter(({ state }) => state === "ready")
    .map(({ property, target, onDelete }) => ({ property, target, onDelete }));
}

/** So is a search index. */
function searchesOf({ searches = [] }: KindEntry): object[] {
  return searches.flatMap((index) =>
    index.state === "ready" ? { ...index, id: undefined, state: undefined } : [],
  );
}

/** An index that is being built counts as there, and one that is being dropped as gone. */
function entryToJson(entry: KindEntry): object {
  const { properties, indexes, expiry } = entry;
  const [rules, searches] = [rulesOf(entry), searchesOf(entry)];
  const paths = Object.keys(properties).sort(compareText);
  const isIndexed = (path: string): boolean =>
    properties[path] === "ready" || properties[path] === "building";
  return {
    indexed: paths.filter(isIndexed),
    excluded: paths.filter((path) => !isIndexed(path)),
    indexes: indexes
      .filter(({ state }) => state !== "dropping")
      .map(({ columns, ancestor, unique }) => ({
        columns: columns.map(({ property, descending }) => ({ property, descending })),
        ancestor,
        unique,
      })),
    expiresAt: expiry?.state === "dropping" ? undefined : expiry?.property,
    references: rules.length > 0 ? rules : undefined,
    searches: searches.length > 0 ? searches : undefined,
  };
}
