import { randomBytes, randomUUID } from "node:crypto";
import { asBuffer } from "../../codec/byte-string.js";
import { checksumHolds, writeChecksum } from "../../codec/checksum.js";
import { CATALOG_IDENTITY_BYTES, CATALOG_ROW } from "../../codec/row-keys.js";
import { keyCheckHolds } from "../../engine/checks.js";
import type { KeyCheck, Write } from "../../engine/engine.js";
import { DatastoreError } from "../../errors.js";
import {
  UNDECLARED_KIND,
  type IndexState,
  type KindEntry,
  type ReferenceEntry,
} from "../../indexes/kind-entry.js";
import { KindLayout } from "../../indexes/kind-layout.js";

/** The latest version of everything stored: rows, records and the catalog. */
const FORMAT_VERSION = 2;

/** Every format starts the catalog with its version and a checksum of the rest, so that any release can read those. */
const CRC_AT = 2;
const REVISION_AT = 6;
const JSON_AT = CATALOG_IDENTITY_BYTES;

/** Kinds with no model need no entry, so there can be any number of them. */
const MAX_CACHED_LAYOUTS = 1000;

/**
 * How much of the change log to keep. With both, whichever keeps less applies.
 * @inline
 */
export interface Retention {
  /** In milliseconds. */
  readonly age?: number;
  readonly bytes?: number;
}

export interface CatalogData {
  /** Tells databases apart in a shared cache. */
  readonly id: string;
  readonly nextIndexId: number;
  readonly kinds: readonly (readonly [kind: string, entry: KindEntry])[];
  /** Present while the change log is on. */
  readonly changes?: Retention | undefined;
  /** The database has used something that only this format keeps right, so it never steps back. */
  readonly format?: 2;
}

export interface Referrer {
  readonly layout: KindLayout;
  readonly rule: ReferenceEntry;
}

/**
 * One revision of what the database knows about itself. It lives in the database, so that a process with other
 * models, or none, still keeps every index right. Each commit checks that its revision is the current one.
 */
export class Catalog {
  readonly check: KeyCheck;
  readonly kinds: ReadonlyMap<string, KindEntry>;
  readonly hasTextIndex: boolean;
  /** Whether any entity can have an expiry. */
  readonly mayExpire: boolean;
  readonly #layouts = new Map<string, KindLayout>();
  readonly #referrers = new Map<string, Referrer[]>();

  private constructor(
    readonly data: CatalogData,
    private readonly bytes: Uint8Array,
  ) {
    this.check = { key: CATALOG_ROW, prefix: bytes.subarray(0, JSON_AT) };
    this.kinds = new Map(data.kinds);
    this.hasTextIndex = data.kinds.some(([, { searches }]) => searches?.some(({ type }) => type === "text"));
    this.mayExpire = data.kinds.some(([, { expiry, hadExpiry }]) => expiry ?? hadExpiry);
    for (const [kind, { references }] of data.kinds) {
      for (const rule of references ? this.layout(kind).references : [])
        this.#referrers.set(rule.target, [
          ...this.referrersOf(rule.target),
          { layout: this.layout(kind), rule },
        ]);
    }
  }

  static fresh(): Catalog {
    return Catalog.of({ id: randomUUID(), nextIndexId: 1, kinds: [] });
  }

  /** A new revision. */
  static of(data: CatalogData): Catalog {
    const bytes = Buffer.concat([
      Buffer.alloc(REVISION_AT),
      randomBytes(JSON_AT - REVISION_AT),
      Buffer.from(JSON.stringify(data)),
    ]);
    bytes.writeUInt16BE(formatOf(data));
    writeChecksum(bytes, CRC_AT);
    return new Catalog(data, bytes);
  }

  static decode(value: Uint8Array | undefined): Catalog {
    const bytes = value && asBuffer(value);
    if (!bytes || bytes.length <= JSON_AT || !checksumHolds(bytes, CRC_AT)) {
      throw new DatastoreError(
        "CORRUPTION",
        "The database's catalog is missing or damaged. Restore a backup.",
      );
    }
    const format = bytes.readUInt16BE();
    const data =
      format <= FORMAT_VERSION ? (JSON.parse(bytes.toString("utf8", JSON_AT)) as CatalogData) : undefined;
    // A format that nothing here accounts for is owed to a feature that this release lacks.
    if (!data || format !== formatOf(data)) {
      const message = `The database uses format version ${format} in a way that this release does not know. Upgrade ancestore.`;
      throw new DatastoreError("UNSUPPORTED_FORMAT", message);
    }
    return new Catalog(data, bytes);
  }

  get write(): Write {
    return { key: CATALOG_ROW, value: this.bytes };
  }

  isStoredAs(value: Uint8Array | undefined): boolean {
    return keyCheckHolds(this.check, value);
  }

  entry(kind: string): KindEntry {
    return this.kinds.get(kind) ?? UNDECLARED_KIND;
  }

  layout(kind: string): KindLayout {
    let layout = this.#layouts.get(kind);
    if (!layout) {
      if (this.#layouts.size >= MAX_CACHED_LAYOUTS) this.#layouts.clear();
      this.#layouts.set(kind, (layout = new KindLayout(kind, this.entry(kind))));
    }
    return layout;
  }

  /** The rules that protect a kind's entities, each with the layout of the kind that refers to them. */
  referrersOf(target: string): readonly Referrer[] {
    return this.#referrers.get(target) ?? [];
  }

  get hasReferences(): boolean {
    return this.#referrers.size > 0;
  }

  withEntry(kind: string, entry: KindEntry): Catalog {
    const numbered = [...entry.indexes, ...(entry.searches ?? [])];
    const ids = [...numbered.map(({ id }) => id), ...Object.values(entry.propertyIds ?? {})];
    const nextIndexId = Math.max(this.data.nextIndexId, ...ids.map((id) => id + 1));
    // What is refused while it is being built leaves the format as it was.
    const format = beyondFormat1(entry).some(({ state }) => state === "ready") ? 2 : this.data.format;
    return Catalog.of({
      ...this.data,
      format,
      nextIndexId,
      kinds: [...new Map(this.kinds).set(kind, entry)],
    });
  }

  /** This revision as one reader chooses to see it. It must not be stored. */
  viewedAs(other: Catalog): Catalog {
    return new Catalog(other.data, this.bytes);
  }
}

/** A database stays at format 1 until it holds something that the first release could not keep right. */
function formatOf({ format, kinds }: CatalogData): number {
  return format ?? (kinds.some(([, entry]) => beyondFormat1(entry).length > 0) ? 2 : 1);
}

function beyondFormat1({ references = [], searches = [] }: KindEntry): { readonly state: IndexState }[] {
  return [...references, ...searches];
}
