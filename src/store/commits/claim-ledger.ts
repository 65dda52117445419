import type { ByteString } from "../../codec/byte-string.js";
import { decodePath, encodePath } from "../../codec/ordered-path.js";
import { hasExpired } from "../../codec/record.js";
import type { Check, Reader, Write } from "../../engine/engine.js";
import { decodeHolder, encodeHolder, type Claim } from "../../indexes/claims.js";
import type { Indexed } from "../../indexes/values-at.js";
import type { IndexEntry } from "../../indexes/kind-entry.js";
import type { Key } from "../../key/key.js";

/** Two entities with one value in a unique index. */
export interface Clash {
  readonly index: IndexEntry;
  readonly key: Key;
  readonly holder: Key;
}

interface Entry {
  readonly claim: Claim;
  readonly entity: Indexed;
}

/** Gathers the unique values that one commit gives up and takes, and settles them against the stored claims. */
export class ClaimLedger {
  readonly #released: Entry[] = [];
  readonly #taken: Entry[] = [];

  get isEmpty(): boolean {
    return this.#released.length + this.#taken.length === 0;
  }

  release(claim: Claim, entity: Indexed): void {
    this.#released.push({ claim, entity });
  }

  take(claim: Claim, entity: Indexed): void {
    this.#taken.push({ claim, entity });
  }

  /** Releases come first, so that a value can pass from one entity to another within a commit. */
  async settle(
    reader: Pick<Reader, "get">,
    now: number,
    into: { checks: Check[]; writes: Write[] },
  ): Promise<Clash[]> {
    const rows = [...new Set([...this.#released, ...this.#taken].map(({ claim }) => claim.row))];
    const stored = await reader.get(rows);
    const values = new Map<ByteString, Uint8Array | undefined>(rows.map((row, i) => [row, stored[i]]));

    for (const { claim, entity } of this.#released) {
      const value = values.get(claim.row);
      // Another may hold it: after this entity expired, or while the index is being built.
      if (value && decodeHolder(value).path === encodePath(entity.key)) values.set(claim.row, undefined);
    }
    const clashes: Clash[] = [];
    for (const { claim, entity } of this.#taken) {
      const value = values.get(claim.row);
      const holder = value && decodeHolder(value);
      if (!holder || holder.path === encodePath(entity.key) || hasExpired(holder, now)) {
        values.set(claim.row, encodeHolder(entity));
      } else if (!hasExpired(entity, now)) {
        clashes.push({ index: claim.index, key: entity.key, holder: decodePath(holder.path, entity.key) });
      }
    }
    rows.forEach((key, i) => {
      into.checks.push({ key, prefix: stored[i] });
      if (values.get(key) !== stored[i]) into.writes.push({ key, value: values.get(key) });
    });
    return clashes;
  }
}
