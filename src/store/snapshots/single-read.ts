import type { ByteString, Range } from "../../codec/byte-string.js";
import { keyCheckHolds } from "../../engine/checks.js";
import {
  MOST_ROWS_AT_ONCE,
  type RecordLink,
  type Row,
  type ScanAtOnce,
  type ScanOptions,
} from "../../engine/engine.js";
import type { QueryReader } from "../../query/query-context.js";
import type { Catalog } from "../catalog/catalog.js";

const NEEDS_SNAPSHOT = new Error("The query takes more than one read.");

/**
 * Stands in for a snapshot of a remote engine, for a query that turns out to be one scan and the records that it leads
 * to. Those come in one request, which is of one moment by itself. Any other read throws, and so does the scan if the
 * query was planned on a catalog that has changed. The caller then starts again with a real snapshot.
 */
export class SingleRead implements QueryReader {
  #link: RecordLink | undefined;
  #state: "planning" | "foreseen" | "read" = "planning";
  readonly #records = new Map<ByteString, Uint8Array>();

  /** @param roots For the entities of a kind, how their paths last began. */
  constructor(
    private readonly scanAtOnce: ScanAtOnce,
    private readonly catalog: Catalog,
    private readonly roots: Map<ByteString, ByteString>,
  ) {}

  /** Whether a query that failed so might succeed on a snapshot. */
  isToBlameFor(error: unknown): boolean {
    return error === NEEDS_SNAPSHOT || this.#state !== "read";
  }

  foresee(link: RecordLink | undefined): void {
    if (this.#state !== "planning") return;
    this.#state = "foreseen";
    this.#link = link?.marker ? { ...link, marker: this.roots.get(link.prefix) ?? link.marker } : link;
  }

  async scan(range: Range, options: ScanOptions): Promise<Row[]> {
    if (this.#state !== "foreseen" || options.limit > MOST_ROWS_AT_ONCE) throw NEEDS_SNAPSHOT;
    this.#state = "read";
    const { rows, records, catalog } = await this.scanAtOnce(range, options, this.#link);
    if (!keyCheckHolds(this.catalog.check, catalog)) throw NEEDS_SNAPSHOT;
    for (const { key, value } of records) this.#records.set(key, value);
    return rows;
  }

  async get(keys: readonly ByteString[]): Promise<Uint8Array[]> {
    return keys.map((key) => this.#records.get(key) ?? this.#miss(key));
  }

  #miss(key: ByteString): never {
    const prefix = this.#link?.prefix;
    if (prefix && key.startsWith(prefix)) {
      if (this.roots.size >= 1000) this.roots.clear();
      this.roots.set(prefix, key.slice(prefix.length, key.indexOf("\0", prefix.length) + 1));
    }
    throw NEEDS_SNAPSHOT;
  }
}
