/**
 * The contract between ancestore and an ordered key-value store. It is asynchronous and batch-shaped because a
 * database across a network implements it too, and a commit is plain data, so no user code runs inside an engine.
 *
 * Keys have from 1 to `MAX_KEY_BYTES` bytes and order as bytes. Values may be empty. Nobody changes a value after
 * handing it over, in either direction. Every failure is a `DatastoreError`.
 */
import type { ByteString, Range } from "../codec/byte-string.js";

/** LMDB's limit, which is the lowest. It holds for the bounds of a range too. */
export const MAX_KEY_BYTES = 1978;

/** Where a database lives. Making one touches nothing; it can be opened any number of times. */
export interface Engine {
  /** Connects to the store. It creates one that is absent, unless `readOnly`: then an absent store is `NOT_FOUND`. */
  open(options: { readonly readOnly: boolean }): Promise<Connection>;
}

/** An open store: rows in the order of their keys, which are read from snapshots and changed by commits. */
export interface Connection {
  /** The values of `keys` at one moment, which is after every commit that had resolved in any process. */
  get(keys: readonly ByteString[]): Promise<(Uint8Array | undefined)[]>;

  /** A view that holds every commit that had resolved in any process, and that no later commit changes. */
  snapshot(options?: SnapshotOptions): Promise<Snapshot>;

  /**
   * If every check holds, applies the writes, as one step that no other commit interleaves with.
   * Resolves once they are durable, or with a check that did not hold, having written nothing.
   */
  commit(commit: Commit): Promise<Check | undefined>;

  /**
   * A scan, with the records that its rows lead to and the first bytes of the catalog, all of one moment. It is for an
   * engine on which a snapshot costs round trips of its own.
   * @internal
   */
  readonly scanAtOnce?: ScanAtOnce;

  /**
   * A cheap sign of change, so that watches need not read while nothing is written. If two calls give the same text, no
   * commit became visible between them, in any process. `undefined` says nothing.
   */
  changeToken?(): Promise<string | undefined>;

  /** The bytes that the store takes on disk. */
  diskUsage(): Promise<number>;

  /**
   * Tells the store from a copy of its files, so that a shared cache does not serve one the other's rows.
   * Connections to one store should agree on it. If they do not, they only lose cache hits.
   */
  location?(): string;
  /** Frees what the connection holds. The caller has released its snapshots and awaited its commits. */
  close(): Promise<void>;
}

/** The most rows that a `ScanAtOnce` is asked for. A longer scan gains little from saving two round trips. */
export const MOST_ROWS_AT_ONCE = 128;

export type ScanAtOnce = (
  range: Range,
  options: ScanOptions,
  link: RecordLink | undefined,
) => Promise<LinkedRows>;

/**
 * A guess at the row that an index row leads to: `prefix`, and then its own key from the first `marker` at or after
 * `from`.
 */
export interface RecordLink {
  readonly prefix: ByteString;
  readonly from: number;
  readonly marker: ByteString;
}

export interface LinkedRows {
  readonly rows: Row[];
  /** Those of the guessed rows that exist. */
  readonly records: Row[];
  readonly catalog: Uint8Array | undefined;
}

/** What is asked of {@link Connection.snapshot}. */
export interface SnapshotOptions {
  /**
   * The state must be one that the commits' serial order passes through, even if that takes a wait.
   * An engine in which commits land in that order has nothing to do.
   */
  readonly serializable?: boolean;
}

export interface Reader {
  /** The values of `keys`, in their order. */
  get(keys: readonly ByteString[]): Promise<(Uint8Array | undefined)[]>;

  /** The first `limit` rows of a range, or the last ones backwards. Fewer than `limit` means there are no more. */
  scan(range: Range, options: ScanOptions): Promise<Row[]>;

  /**
   * How many rows a scan of the range would give. Without this they are scanned, so it changes only the speed.
   * @param enough Counting may stop once it has reached this, with any result that is no less.
   */
  count?(range: Range, enough?: number): Promise<number>;
}

/** The rows of a store at one moment. No later commit changes what it reads. */
export interface Snapshot extends Reader {
  /** Frees what the snapshot holds. The caller releases once, and starts no read afterwards. */
  release(): void;
}

/** How many rows a scan gives, and from which end of its range. */
export interface ScanOptions {
  readonly limit: number;
  /** Start at the end of the range, and go backwards. */
  readonly reverse?: boolean;
}

/** One key of a store, with its value. */
export interface Row {
  readonly key: ByteString;
  readonly value: Uint8Array;
}

/** One atomic step: if every check holds, the writes and the append are applied, and otherwise nothing is. */
export interface Commit {
  readonly checks: readonly Check[];
  /** No key appears twice. */
  readonly writes: readonly Write[];
  readonly append?: Append;
}

/** Puts a value, or with `undefined` deletes the row if there is one. */
export interface Write {
  readonly key: ByteString;
  readonly value: Uint8Array | undefined;
}

/**
 * Adds values to a log, numbered from 1 in the order of their commits, with no gaps.
 * The row `log` holds the last number as 8 big-endian bytes, and a value's key is `log` followed by its number.
 */
export interface Append {
  readonly log: ByteString;
  readonly values: readonly Uint8Array[];
}

/** A condition on one row or on a range, which must hold for a commit to be applied. */
export type Check = KeyCheck | RangeCheck;

/** Holds if the row's value starts with `prefix`, or with `undefined` if there is no such row. */
export interface KeyCheck {
  readonly key: ByteString;
  readonly prefix: Uint8Array | undefined;
}

/** Holds if the range has `count` rows and `rangeCheckHolds` finds them to be those of `digest`. */
export interface RangeCheck {
  readonly range: Range;
  readonly count: number;
  readonly digest: string;
}
