import { justAfter, type ByteString, type Range } from "../../codec/byte-string.js";
import { CATALOG_ROW, TABLE } from "../../codec/row-keys.js";
import { countCheck, rangeCheck } from "../../engine/checks.js";
import type { Check, KeyCheck, RangeCheck, Reader, Row, ScanOptions } from "../../engine/engine.js";
import { recordCheck } from "../commits/slot.js";

/** Reads a snapshot, and notes each read as a check that holds only while the same read gives the same answer. */
export class ReadSet implements Reader {
  readonly #keys = new Map<ByteString, KeyCheck>();
  readonly #ranges: RangeCheck[] = [];

  readonly count: Reader["count"];

  constructor(private readonly snapshot: Reader) {
    if (snapshot.count) this.count = (range, enough) => this.#count(range, enough ?? Infinity);
  }

  /** Those on records come first, so that a conflict is put down to an entity and not to one of its index rows. */
  get checks(): Check[] {
    const rank = ({ key }: KeyCheck): number => (key < TABLE.namedIndexes ? 0 : 1);
    return [...[...this.#keys.values()].sort((a, b) => rank(a) - rank(b)), ...this.#ranges];
  }

  async get(keys: readonly ByteString[]): Promise<(Uint8Array | undefined)[]> {
    if (keys.length === 0) return [];
    const values = await this.snapshot.get(keys);
    keys.forEach((key, i) => {
      const value = values[i];
      // Records and the catalog start with bytes that identify them. The copy lets the rest be freed.
      const identified = key.startsWith(TABLE.entities) || key === CATALOG_ROW;
      const { prefix } = identified ? recordCheck(key, value) : { prefix: value };
      this.#keys.set(key, { key, prefix: prefix && new Uint8Array(prefix) });
    });
    return values;
  }

  /** The check covers the gaps between the rows too, which is what catches a phantom. */
  async scan(range: Range, options: ScanOptions): Promise<Row[]> {
    const rows = await this.snapshot.scan(range, options);
    const last = rows[options.limit - 1]?.key;
    if (options.reverse)
      this.#ranges.push(rangeCheck({ start: last ?? range.start, end: range.end }, rows.toReversed()));
    else
      this.#ranges.push(
        rangeCheck({ start: range.start, end: last === undefined ? range.end : justAfter(last) }, rows),
      );
    return rows;
  }

  /** The reader learns only how many there are, so only a change in that is a conflict. */
  async #count(range: Range, enough: number): Promise<number> {
    const count = await this.snapshot.count!(range, enough);
    // No check says "at least".
    if (count >= enough) return enough > 0 ? (await this.scan(range, { limit: enough })).length : 0;
    this.#ranges.push(countCheck(range, count));
    return count;
  }
}
