import type { ByteString } from "../../codec/byte-string.js";
import type { Check, Reader, Write } from "../../engine/engine.js";
import type { KindLayout } from "../../indexes/kind-layout.js";
import { lengthRow } from "../../indexes/search/text-rows.js";
import { Tally, totalsPrefix, totalsRows } from "../../indexes/search/totals.js";
import type { Key } from "../../key/key.js";

/**
 * Keeps each text index's totals equal to the sum of its length rows. It goes by the rows that are stored, and not by
 * what the records call for, since a build or a drop may or may not have reached an entity.
 */
export class LengthLedger {
  readonly #changes: { readonly totals: ByteString; readonly write: Write }[] = [];

  get isEmpty(): boolean {
    return this.#changes.length === 0;
  }

  /** @param writes To the entity's index rows. */
  note(layout: KindLayout, key: Key, writes: readonly Write[]): void {
    for (const index of layout.searches) {
      if (index.type !== "text") continue;
      const row = lengthRow(index, key);
      const write = writes.find((each) => each.key === row);
      if (write) this.#changes.push({ totals: totalsPrefix(index, key.namespace), write });
    }
  }

  /** Adds the differences to a commit. Its new checks are on the entities' own rows, so writers stay independent. */
  async settle(reader: Pick<Reader, "get">, commit: { checks: Check[]; writes: Write[] }): Promise<void> {
    const stored = await reader.get(this.#changes.map(({ write }) => write.key));
    const tally = new Tally();
    for (const [i, { totals, write }] of this.#changes.entries()) {
      commit.checks.push({ key: write.key, prefix: stored[i] });
      tally.count(totals, stored[i], -1);
      tally.count(totals, write.value, 1);
    }
    for (const [prefix, difference] of tally) commit.writes.push(...totalsRows(prefix, difference));
  }
}
