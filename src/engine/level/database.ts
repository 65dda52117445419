import { existsSync } from "node:fs";
import type { ClassicLevel } from "classic-level";
import { asBuffer, fromByteString } from "../../codec/byte-string.js";
import { levelFailure, unknownOutcome } from "./failures.js";
import { checkRoomToRecover } from "./room.js";
import { currentLog, withdraw, type Batch } from "./write-ahead-log.js";

export type Level = ClassicLevel<Buffer, Buffer>;

/** Below every row, so a compaction of it does nothing but retire the log. */
const NO_KEY = Buffer.alloc(0);

/**
 * A LevelDB that outlives a failed write. Left to itself, LevelDB either goes on appending to a torn log, whose later
 * records the next open drops, or refuses every write from then on.
 *
 * One caller at a time may use `recover` and `write`. Reads may come at any moment.
 */
export class LevelDatabase {
  #level: Level | undefined;
  #reopening: Promise<Level> | undefined;
  #needsRecovery = false;

  constructor(
    readonly path: string,
    level: Level,
    private readonly openAgain: () => Promise<Level>,
  ) {
    this.#level = level;
  }

  /** The open LevelDB, or `undefined` if one must wait for `reopened`. */
  get level(): Level | undefined {
    return this.#level;
  }

  /** Waits for the reopening that is under way, or tries again if the last one failed. */
  reopened(): Promise<Level> {
    return this.#reopening ?? this.#reopen();
  }

  /** Makes it safe to write after a failure. While there is no room for that it throws, and reads go on. */
  async recover(): Promise<void> {
    if (!this.#needsRecovery) return;
    const level = this.#level;
    if (!level) return void (await this.reopened());
    await checkRoomToRecover(this.path);
    const log = await currentLog(this.path);
    // This keeps the lock and the snapshots, but does nothing once LevelDB has resolved to refuse all writes.
    await level.compactRange(NO_KEY, NO_KEY);
    if (existsSync(log)) await this.#reopen();
    this.#needsRecovery = false;
  }

  /** Call `recover` first. If this throws anything but `OUTCOME_UNKNOWN`, the batch will never be stored. */
  async write(level: Level, batch: Batch, sync: boolean): Promise<void> {
    const chained = level.batch();
    for (const [key, value] of batch) {
      if (value) chained.put(fromByteString(key), asBuffer(value));
      else chained.del(fromByteString(key));
    }
    try {
      await chained.write({ sync });
    } catch (error) {
      this.#needsRecovery = true;
      if (await withdraw(this.path, batch).catch(() => false))
        throw levelFailure("write to", this.path, error);
      // Only replaying the log decides it. Until then, a read would deny a write that may yet turn up.
      await this.#reopen().catch(() => {});
      throw unknownOutcome(this.path, error);
    }
  }

  async close(): Promise<void> {
    await this.#reopening?.catch(() => {});
    await this.#level?.close();
  }

  #reopen(): Promise<Level> {
    const old = this.#level;
    this.#level = undefined;
    const replace = async (): Promise<Level> => {
      await old?.close();
      this.#level = await this.openAgain();
      this.#needsRecovery = false;
      return this.#level;
    };
    return (this.#reopening = replace().finally(() => (this.#reopening = undefined)));
  }
}
