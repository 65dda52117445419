/**
 * What a log stands on. `../lmdb` has the real parts, and the test of power cuts has simulated ones.
 * docs/internals/log.md explains the whole.
 */
import type { ByteString, Range } from "../../codec/byte-string.js";
import type { DatastoreError } from "../../errors.js";
import type { SyncRows } from "../apply-commit.js";
import type { Row, ScanOptions, Write } from "../engine.js";

export interface Parts {
  readonly tree: Tree;
  readonly disk: Disk;
  readonly lock: Lock;
  /** Puts a part's error in words for the user. `action` is such as "write to". */
  failure(action: string, cause: unknown): DatastoreError;
}

/** The ordered rows that the log is folded into. Each commit to it is atomic, and durable when it resolves. */
export interface Tree {
  /** Its latest state. The caller releases it. */
  pin(): PinnedTree;
  /** Runs `work` while no other writer can, and commits what it wrote. */
  transact<T>(work: (rows: SyncRows) => T): Promise<T>;
  /** The same, blocking the thread meanwhile. */
  transactNow<T>(work: (rows: SyncRows) => T): T;
  /** Commits on another thread, unless the first 8 bytes of a row's value have changed. Says whether it did. */
  writeIf(key: ByteString, value: Uint8Array, writes: readonly Write[]): Promise<boolean>;
  bytes(): number;
}

export interface PinnedTree {
  get(key: ByteString): Uint8Array | undefined;
  scan(range: Range, options: ScanOptions): Row[];
  count(range: Range, enough?: number): Promise<number>;
  /** It then takes one more `release`. */
  retain(): void;
  release(): void;
}

export interface Disk {
  /** Whether a log could start: there is room for one, and everybody who has the tree open would honour it. */
  admitsLog(): boolean;
  /** Runs `start` if a log is still admitted, and keeps it so until that has finished. */
  whileAdmitted(start: () => Promise<void>): Promise<void>;
  /** Makes a file that holds `bytes`, in place of any other with the name, and syncs it. */
  create(name: string, bytes: Uint8Array): void;
  /** `undefined` if there is no such file. */
  open(name: string): DiskFile | undefined;
  remove(name: string): void;
  pathOf(name: string): string;
}

export interface DiskFile {
  /** Fills as much of `into` as the file has, and returns how much that was. */
  read(into: Uint8Array, at: number): number;
  write(bytes: Uint8Array, at: number): void;
  size(): number;
  truncate(size: number): void;
  syncNow(): void;
  sync(): Promise<void>;
  close(): void;
}

/** How far the log has come. It is kept in shared memory, so it is only a hint: it does not outlive a crash. */
export interface Head {
  readonly id: number;
  /** The last record in the files. */
  readonly written: number;
  /** The last record that anyone may read. */
  readonly number: number;
  /** The last record that is known to be on the disk. */
  readonly synced: number;
}

/** Lets one writer at a time, in any process, at the log. A holder that dies loses it. */
export interface Lock {
  /** The same object for as long as it is unchanged. `undefined` means that only the files can say. */
  head(): Head | undefined;
  /** For the holder. Others see it once the lock is given up, even if the holder's work has thrown. */
  publish(head: Head | undefined): void;
  /** Whether `holdNow` is safe. It is not while this thread has yet to serve a lock that it has asked for. */
  readonly mayBlock: boolean;
  /** Whether `holdNow` is safe, and can be expected not to wait. */
  readonly isUncontended: boolean;
  holdNow<T>(work: () => T): T;
  /** Waits on another thread. */
  hold<T>(work: () => T): Promise<T>;
}
