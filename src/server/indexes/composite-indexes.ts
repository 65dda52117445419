import { indexName, type IndexState } from "../../indexes/kind-entry.js";
import type { Catalog } from "../../store/catalog/catalog.js";
import { declareKinds } from "../../store/catalog/declare-kinds.js";
import { dropIndex } from "../../store/catalog/drop-index.js";
import type { Store } from "../../store/store.js";
import type { Settings } from "../options.js";
import type { WireQuery } from "../wire/messages.js";
import { StatusError } from "../wire/status.js";
import { fromDefinition, toDefinition, type DatastoreIndex } from "./datastore-index.js";
import { indexYaml, readIndexFile } from "./index-file.js";
import { missingIndexes } from "./index-needs.js";

export interface StoredIndex extends DatastoreIndex {
  readonly id: number;
  /** In the catalog. */
  readonly name: string;
  readonly state: IndexState;
}

type IndexSettings = Pick<Settings, "indexFile" | "requireIndexes" | "onWarning">;

/** The catalog's composite indexes as Datastore's clients see them. Every project shares them. */
export class CompositeIndexes {
  /** By name, those that the index file or a client has asked for. */
  readonly #asked = new Set<string>();
  readonly #reported = new Set<string>();

  private constructor(
    private readonly store: Store,
    private readonly settings: IndexSettings,
  ) {}

  /** Resolves when the indexes of the file are ready. */
  static async open(store: Store, settings: IndexSettings): Promise<CompositeIndexes> {
    const indexes = new CompositeIndexes(store, settings);
    if (settings.indexFile !== undefined) await indexes.build(await readIndexFile(settings.indexFile));
    return indexes;
  }

  async list(): Promise<StoredIndex[]> {
    const catalog = await this.store.catalogIn(this.store.connection);
    return [...catalog.kinds.keys()].flatMap((kind) => storedIn(catalog, kind)).sort((a, b) => a.id - b.id);
  }

  async build(wanted: readonly DatastoreIndex[]): Promise<void> {
    const ready = new Set((await this.list()).filter(({ state }) => state === "ready").map(nameOf));
    const absent = wanted.filter((index) => !ready.has(nameOf(index)));
    if (absent.length > 0) {
      this.store.checkWritable();
      const nothingElse = { indexed: [], excluded: [], references: [], searches: [], expiresAt: undefined };
      const declarations = [...new Set(absent.map(({ kind }) => kind))].map((kind) => ({
        ...nothingElse,
        kind,
        indexes: absent.filter((index) => index.kind === kind).map(toDefinition),
      }));
      await declareKinds(this.store, declarations);
    }
    for (const index of wanted) this.#asked.add(nameOf(index));
  }

  drop({ name }: StoredIndex): Promise<void> {
    return dropIndex(this.store, name, new Map());
  }

  /** Under `requireIndexes`, refuses a query that Datastore would. */
  checkRequired(catalog: Catalog, query: WireQuery, aggregated: readonly string[]): void {
    const { requireIndexes, indexFile, onWarning } = this.settings;
    if (!requireIndexes) return;
    // An index that has been taken out of the file is still in the catalog, and would not be in production.
    const available = storedIn(catalog, query.kind?.[0]?.name ?? "").filter(
      (index) => index.state === "ready" && (indexFile === undefined || this.#asked.has(nameOf(index))),
    );
    const yaml = missingIndexes(query, aggregated, available).map(indexYaml).join("\n");
    if (!yaml) return;
    if (!this.#reported.has(yaml)) onWarning(`A query was refused. Add to index.yaml:\n${yaml}`);
    this.#reported.add(yaml);
    // Datastore's own words, which callers match on.
    throw new StatusError("FAILED_PRECONDITION", `no matching index found. recommended index is:\n${yaml}\n`);
  }
}

/** The same for any two spellings of an index. */
export function nameOf(index: DatastoreIndex): string {
  return indexName(index.kind, toDefinition(index));
}

function storedIn(catalog: Catalog, kind: string): StoredIndex[] {
  return catalog
    .entry(kind)
    .indexes.filter(({ unique }) => !unique)
    .map((entry) => ({
      ...fromDefinition(kind, entry),
      id: entry.id,
      name: indexName(kind, entry),
      state: entry.state,
    }));
}
