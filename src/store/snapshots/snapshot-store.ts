import type { ByteString } from "../../codec/byte-string.js";
import type { Reader, Snapshot } from "../../engine/engine.js";
import { DatastoreError } from "../../errors.js";
import { KEY } from "../../indexes/kind-entry.js";
import { isWithin, type Key } from "../../key/key.js";
import type { QuerySpec } from "../../query/query-spec.js";
import type { Catalog } from "../catalog/catalog.js";
import { EntityStore, type OpenQuery, type QueryOptions } from "../entity-store.js";
import { Lifetime } from "../lifetime.js";
import { borrowed } from "./borrowed.js";

/** The entities of one snapshot that someone else holds, as of one moment. It cannot write. */
export class SnapshotStore extends EntityStore {
  readonly lifetime = new Lifetime(
    "The query has finished. Use this handle only inside the function that was given it.",
  );

  /** @param within It shows only this entity and its descendants. */
  constructor(
    private readonly base: EntityStore,
    private readonly reader: Reader,
    private readonly moment: number,
    private readonly within?: Key,
  ) {
    super();
  }

  get catalog(): Catalog {
    return this.base.catalog;
  }

  now(): number {
    return this.moment;
  }

  async write(): Promise<never> {
    throw new DatastoreError("READ_ONLY", "A query cannot write.");
  }

  async snapshot(): Promise<Snapshot> {
    return borrowed(this.reader);
  }

  catalogIn(reader: Pick<Reader, "get">): Promise<Catalog> {
    return this.base.catalogIn(reader);
  }

  override openQuery(spec: QuerySpec, options: QueryOptions): Promise<OpenQuery> {
    const { within } = this;
    const { ancestor } = spec;
    if (!within || (ancestor && this.shows(ancestor))) return super.openQuery(spec, options);
    const overlaps = !ancestor || ancestor.isAncestorOf(within);
    const nothing = { property: KEY, operator: "in", value: [] } as const;
    return super.openQuery(
      overlaps ? { ...spec, ancestor: within } : { ...spec, filters: [...spec.filters, nothing] },
      options,
    );
  }

  protected override shows(key: Key): boolean {
    return !this.within || isWithin(key, this.within);
  }

  protected lookUp(rows: readonly ByteString[]): Promise<(Uint8Array | undefined)[]> {
    return this.reader.get(rows);
  }
}
