/** A unique index is a set of claims: a row for each value in use, which names the entity that holds it. */
import { asBuffer, type ByteString } from "../codec/byte-string.js";
import { encodePath } from "../codec/ordered-path.js";
import { encodeText } from "../codec/ordered-text.js";
import { EMBEDDED, NULL } from "../codec/ordered-value.js";
import { claimPrefix, shorten } from "../codec/row-keys.js";
import { LIMITS } from "../limits.js";
import { combinations, combine, overfilled, POPULATED, type StateFilter } from "./index-rows.js";
import { indexName, type IndexEntry } from "./kind-entry.js";
import type { KindLayout } from "./kind-layout.js";
import { encodeLeaves, valuesAt, type Indexable, type Indexed } from "./values-at.js";

export interface Claim {
  readonly row: ByteString;
  readonly index: IndexEntry;
}

export interface Holder {
  readonly path: ByteString;
  /** From then on, the value is free to be claimed. */
  readonly expiresAt: number | undefined;
}

/** The values that an entity claims. A combination with a null in it claims nothing. */
export function claimsOf(layout: KindLayout, entity: Indexable, wanted: StateFilter): Claim[] {
  return layout.uniques.flatMap((index) => {
    if (!wanted(index.state)) return [];
    const values = index.columns.map(({ property }) =>
      encodeLeaves(valuesAt(entity, property, true)).filter((value) => value !== NULL && value !== EMBEDDED),
    );
    if (combinations(values) > LIMITS.indexRowsPerEntity) {
      if (wanted === POPULATED) return [];
      throw overfilled(entity, indexName(layout.kind, index), combinations(values));
    }
    const columns = index.columns.map(({ property }) => ({ property, inverted: false }));
    return combine({ columns }, values).map((section) => ({
      row: claimRow(index, entity.key.namespace, section),
      index,
    }));
  });
}

export function claimRow(index: IndexEntry, namespace: string, values: ByteString): ByteString {
  return claimPrefix(index.id) + encodeText(namespace) + shorten(values);
}

/** The final zero keeps one holder's bytes from being a prefix of its child's, which a check would miss. */
export function encodeHolder({ key, expiresAt }: Indexed): Uint8Array {
  const path = encodePath(key);
  const bytes = Buffer.allocUnsafe(8 + path.length + 1);
  bytes.writeDoubleBE(expiresAt ?? Infinity);
  bytes.write(`${path}\0`, 8, "latin1");
  return bytes;
}

export function decodeHolder(value: Uint8Array): Holder {
  const bytes = asBuffer(value);
  const expiresAt = bytes.length > 8 ? bytes.readDoubleBE() : Infinity;
  return {
    path: bytes.toString("latin1", 8, bytes.length - 1),
    expiresAt: expiresAt === Infinity ? undefined : expiresAt,
  };
}
