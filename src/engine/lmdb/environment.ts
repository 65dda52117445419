import { statSync } from "node:fs";
import { join } from "node:path";
import type { ByteString } from "../../codec/byte-string.js";
import type { DatastoreError } from "../../errors.js";
import type { Check, Commit, Snapshot } from "../engine.js";
import type { Durability } from "../log/appender.js";
import { LOG_FILES, LogFiles } from "../log/files.js";
import { LoggedTree } from "../log/logged-tree.js";
import { syncFile } from "../sync-file.js";
import { isAwaitingLock } from "./awaited-locks.js";
import { lmdbFailure } from "./failures.js";
import { LmdbDisk } from "./log-parts/disk.js";
import { LmdbLock } from "./log-parts/lock.js";
import { DATA_FILE } from "./opening/directory.js";
import type { Presence } from "./opening/presence.js";
import type { EnvironmentOptions } from "./options.js";
import { LmdbTree } from "./tree.js";

export interface HandleOptions extends Durability {
  readonly readOnly: boolean;
  readonly log: boolean;
}

const SYNCED: Durability = { sync: true, blockingSync: true };

const unclosed = new Set<LmdbEnvironment>();
const leaveAll = (): void => unclosed.forEach((environment) => environment.leaveAtExit());

/** One open LMDB directory: its tree, and the log in front of that while there is one. */
export class LmdbEnvironment {
  readonly #tree: LmdbTree;
  readonly #lock: LmdbLock;
  readonly #disk: LmdbDisk;
  readonly #rows: LoggedTree;
  #hasWriter = false;
  #unsynced = false;

  /** @param presence It leaves when this closes. A directory that no other process knows of needs none. */
  constructor(
    readonly path: string,
    options: EnvironmentOptions,
    readonly presence?: Presence,
  ) {
    const tree = (this.#tree = new LmdbTree(path, options));
    const lock = (this.#lock = new LmdbLock(tree));
    const disk = (this.#disk = new LmdbDisk(tree, lock, presence));
    const failure = (action: string, cause: unknown): DatastoreError => lmdbFailure(action, path, cause);
    this.#rows = new LoggedTree({ tree, lock, disk, failure });
  }

  get syncs(): boolean {
    return this.#tree.syncs;
  }

  /** Prepares for one more handle. */
  async admit({ readOnly, log }: HandleOptions): Promise<void> {
    const { writer } = this.#rows;
    // One that cannot join still reads a log, from its files, and keeps others from starting one.
    if (log && this.#tree.options.writable) await this.#lock.join().catch(() => {});
    const hasLog = this.#rows.hasLog();
    if (unclosed.size === 0) process.on("exit", leaveAll);
    unclosed.add(this);
    if (readOnly) return;
    this.#hasWriter = true;
    writer.mayStartLog ||= log;
    if (hasLog) writer.folds.foldAfterPause();
  }

  diskUsage(): number {
    try {
      const logs = LOG_FILES.map((name) => statSync(join(this.path, name), { throwIfNoEntry: false }));
      return logs.reduce((sum, log) => sum + (log?.size ?? 0), statSync(join(this.path, DATA_FILE)).size);
    } catch (error) {
      throw lmdbFailure("measure", this.path, error);
    }
  }

  get(keys: readonly ByteString[]): Promise<(Uint8Array | undefined)[]> {
    return this.#rows.get(keys);
  }

  snapshot(): Promise<Snapshot> {
    return this.#rows.snapshot();
  }

  changeToken(): string | undefined {
    const { number, isSettled } = this.#tree.lastCommit();
    const position = this.#rows.logPosition();
    return position === undefined && !isSettled ? undefined : `${number} ${position}`;
  }

  commit(commit: Commit, durability: Durability = SYNCED): Promise<Check | undefined> {
    this.#unsynced = !this.syncs;
    return this.#rows.writer.commit(commit, durability);
  }

  /** Makes durable what was committed with `sync: false`, and folds the log. */
  async settle(): Promise<void> {
    try {
      await this.#rows.writer.folds.flush();
      if (!this.#unsynced) return;
      this.#unsynced = false;
      await syncFile(join(this.path, DATA_FILE));
    } catch (error) {
      // A directory that has been deleted has nothing left to keep.
      if (this.#tree.isAtItsPath) throw lmdbFailure("sync", this.path, error);
    }
  }

  /** Leaves only the tree's files. Nobody else may have the directory open. */
  async removeLog(): Promise<void> {
    if (this.#rows.hasLog()) await this.#rows.writer.folds.endLog();
    await this.#lock.leave(() => {});
  }

  async close(): Promise<void> {
    if (unclosed.delete(this) && unclosed.size === 0) process.off("exit", leaveAll);
    const { writer } = this.#rows;
    await writer.folds.stop();
    // What these cannot do, as on a full disk, is left for the next process. Nothing is lost.
    await (async () => this.#endsLog() && writer.folds.endLog())().catch(() => {});
    await this.#lock.leave(() => this.#removeStaleFiles()).catch(() => {});
    this.#rows.close();
    await this.#tree.close();
    this.presence?.leave();
  }

  /** An exit in the middle of a write leaves the log, as a kill would. */
  leaveAtExit(): void {
    try {
      if (!this.#lock.isJoined || isAwaitingLock() || !this.#tree.isAtItsPath) return;
      if (this.#endsLog()) this.#rows.writer.folds.endLogNow();
      this.#lock.leaveNow(() => this.#removeStaleFiles());
    } catch {
      // As in `close`.
    }
  }

  /** A writer does not leave its log to the others, who may all be readers. Any that write start another. */
  #endsLog(): boolean {
    const isAlone = this.#lock.members().size <= 1;
    return this.#hasWriter && (this.#rows.writer.folds.hasAppended || isAlone) && this.#rows.hasLog();
  }

  /** A process can die after making them and before its fence, or the other way round. */
  #removeStaleFiles(): void {
    if (this.#hasWriter && !this.#rows.hasLog()) LogFiles.remove(this.#disk);
  }
}
