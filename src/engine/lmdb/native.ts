/**
 * The only module that loads the lmdb package. Its functions may be called once `loadNative` has resolved.
 *
 * lmdb's own reads set a timer for each transaction and build an iterator for each scan, which together cost more than
 * a whole get should. So reads use its addon directly. That leans on lmdb's insides, which is why package.json admits
 * only its patch releases.
 */
import type * as Lmdb from "lmdb";
import type { ByteString } from "../../codec/byte-string.js";
import { DatastoreError, messageOf } from "../../errors.js";
import { loadOptional } from "../../optional.js";

/** An object of the addon's. */
interface Native {
  readonly address: number;
}

export interface ReadTransaction extends Native {
  renew(): void;
  abort(): void;
}

export interface NativeCursor extends Native {
  close(): void;
}

/** lmdb's next read overwrites it, and its `length` is the only true measure of it. */
export interface SharedValue extends Buffer {
  /** If it is the buffer that cursors copy values into: how much that holds. */
  readonly maxLength?: number;
}

/** With what the typings omit. */
export interface LmdbDatabase extends Lmdb.RootDatabase<Uint8Array, ByteString> {
  readonly env: Native & { info(): { readonly lastTxnId: number } };
  readonly db: Native;
  readonly lastSize: number;
  getBinaryFast(
    key: ByteString,
    options?: { readonly transaction: ReadTransaction },
  ): SharedValue | undefined;
}

interface Addon {
  /** If `latest` is still the latest state, the result has the address 0. */
  readonly Txn: new (env: Native, flags: number, latest?: ReadTransaction) => ReadTransaction;
  readonly Cursor: new (db: Native, transaction: number) => NativeCursor;
  /** Gives up the transaction's state, and keeps its slot. The next read renews it. */
  resetTxn(transaction: number): void;
  /** Returns the size of the key found, 0 for none, or an error's number below 0. */
  position(cursor: number, flags: number, offset: number, keySize: number, endKey: number): number;
  iterate(cursor: number): number;
  getAddress(buffer: ArrayBufferLike): number;
  getEnvFlags(env: number): number;
  lmdbError(code: number): never;
}

export const MDB_RDONLY = 0x20000;

export let open: (options: Lmdb.RootDatabaseOptionsWithPath) => LmdbDatabase;
export let openAsClass: typeof Lmdb.openAsClass;
export let addon: Addon;

export async function loadNative(): Promise<void> {
  try {
    const lmdb = await loadOptional("A database in a directory", "lmdb", () => import("lmdb"));
    ({ open, openAsClass, nativeAddon: addon } = lmdb as unknown as Loaded);
    if (!addon) throw new Error('it was resolved without the "node" condition.');
  } catch (cause) {
    if (cause instanceof DatastoreError) throw cause;
    const message = `The lmdb package could not be loaded. Reinstall it for this platform: ${messageOf(cause)}`;
    throw new DatastoreError("ENGINE_FAILURE", message, { cause });
  }
}

interface Loaded {
  readonly open: typeof open;
  readonly openAsClass: typeof openAsClass;
  readonly nativeAddon: Addon;
}
