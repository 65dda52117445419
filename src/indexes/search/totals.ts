/**
 * How many entities a text index has in a namespace, and how many words. One row for both would make all writers
 * contend, so each commit adds a row of differences, a search sums the rows, and upkeep merges them.
 */
import { randomBytes } from "node:crypto";
import { asBuffer, type ByteString } from "../../codec/byte-string.js";
import { TOTALS_PREFIX } from "../../codec/row-keys.js";
import type { Row } from "../../engine/engine.js";
import { searchPrefix, type Numbered, type TextDefinition } from "./search-index.js";

export interface Totals {
  entities: number;
  words: number;
}

const NAME_BYTES = 12;

/** What the rows of one index and namespace start with. */
export function totalsPrefix(index: Numbered<TextDefinition>, namespace: string): ByteString {
  return TOTALS_PREFIX + searchPrefix(index, namespace);
}

export function prefixOfTotals(row: ByteString): ByteString {
  return row.slice(0, -NAME_BYTES);
}

/** A new row that adds these amounts, unless they are nothing. */
export function totalsRows(prefix: ByteString, { entities, words }: Totals): Row[] {
  if (entities === 0 && words === 0) return [];
  const value = Buffer.allocUnsafe(16);
  value.writeDoubleBE(entities, 0);
  value.writeDoubleBE(words, 8);
  return [{ key: prefix + randomBytes(NAME_BYTES).toString("latin1"), value }];
}

/** A damaged row adds nothing, and `check` then finds the sum wrong. */
export function sumOf(rows: readonly Row[]): Totals {
  const totals = { entities: 0, words: 0 };
  for (const { value } of rows) {
    const bytes = asBuffer(value);
    const [entities, words] = bytes.length === 16 ? [bytes.readDoubleBE(0), bytes.readDoubleBE(8)] : [0, 0];
    if (!Number.isSafeInteger(entities) || !Number.isSafeInteger(words)) continue;
    totals.entities += entities;
    totals.words += words;
  }
  return totals;
}

/** Gathers what length rows add to the totals, by the prefix of those. */
export class Tally extends Map<ByteString, Totals> {
  /** @param lengthRow The value of one, if there is one. */
  count(prefix: ByteString, lengthRow: Uint8Array | undefined, sign: 1 | -1): void {
    if (!lengthRow || lengthRow.length < 4) return;
    let totals = this.get(prefix);
    if (!totals) this.set(prefix, (totals = { entities: 0, words: 0 }));
    totals.entities += sign;
    totals.words += sign * asBuffer(lengthRow).readUInt32BE(0);
  }
}
