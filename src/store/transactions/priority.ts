import { randomBytes } from "node:crypto";
import { setTimeout } from "node:timers/promises";
import { asBuffer, type ByteString } from "../../codec/byte-string.js";
import { PRIORITY_PREFIX, priorityRow, TABLE } from "../../codec/row-keys.js";
import type { Commit } from "../../engine/engine.js";
import type { Store } from "../store.js";

const TOKEN_BYTES = 8;

/**
 * The right to be the next transaction that writes one entity, in any process.
 *
 * Optimistic commits favour whoever won last, so a transaction that keeps losing stores a priority row, and the others
 * fail their commit while it is there. It is only about fairness: the checks keep data right with or without it.
 * It lapses at a deadline, in case its holder dies.
 */
export class Priority {
  private constructor(
    private readonly store: Store,
    private readonly key: ByteString,
    private readonly value: Uint8Array,
  ) {}

  /** The entity that a failed check was about, whether the check was on its record or on its priority. */
  static entityBehind(row: ByteString): ByteString | undefined {
    if (row.startsWith(PRIORITY_PREFIX)) return row.slice(PRIORITY_PREFIX.length);
    return row.startsWith(TABLE.entities) ? row : undefined;
  }

  /** Waits until nobody else has the priority. */
  static async take(store: Store, entity: ByteString, milliseconds: number): Promise<Priority> {
    const key = priorityRow(entity);
    for (let waited = 0; ; waited++) {
      const [held] = await store.connection.get([key]);
      if (!held || asBuffer(held).readDoubleBE(TOKEN_BYTES) <= Date.now()) {
        const value = Buffer.concat([randomBytes(TOKEN_BYTES)], TOKEN_BYTES + 8);
        value.writeDoubleBE(Date.now() + milliseconds, TOKEN_BYTES);
        const failed = await store.commitRows({ checks: [{ key, prefix: held }], writes: [{ key, value }] });
        if (!failed) return new Priority(store, key, value);
      }
      await setTimeout(1 + Math.random() * Math.min(waited + 2, 20));
    }
  }

  /** Makes a commit yield to other priorities on the entities that it writes, and give up its own. */
  static respect({ checks, writes }: Commit, own: Priority | undefined): Commit {
    const all = [...checks];
    for (const write of writes) {
      const key = write.key.startsWith(TABLE.entities) ? priorityRow(write.key) : undefined;
      if (key !== undefined && key !== own?.key) all.push({ key, prefix: undefined });
    }
    if (!own) return { checks: all, writes };
    return {
      checks: [...all, { key: own.key, prefix: own.value }],
      writes: [...writes, { key: own.key, value: undefined }],
    };
  }

  /** For a holder that did not commit. If this fails, the priority lapses by itself. */
  async giveUp(): Promise<void> {
    const { key, value } = this;
    await this.store
      .commitRows({ checks: [{ key, prefix: value }], writes: [{ key, value: undefined }] })
      .catch(() => {});
  }
}
