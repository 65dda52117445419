/** Compares the totals of each finished text index with the lengths that the records call for. */
import { prefixRange, type ByteString } from "../../codec/byte-string.js";
import type { StoredEntity } from "../../codec/record.js";
import { indexPrefix, TOTALS_PREFIX } from "../../codec/row-keys.js";
import type { Reader, Row } from "../../engine/engine.js";
import { scanChunks } from "../../engine/scan-chunks.js";
import type { KindLayout } from "../../indexes/kind-layout.js";
import { searchName, type Numbered, type TextDefinition } from "../../indexes/search/search-index.js";
import { lengthRow } from "../../indexes/search/text-rows.js";
import { prefixOfTotals, sumOf, Tally, totalsPrefix, totalsRows } from "../../indexes/search/totals.js";
import type { Catalog } from "../catalog/catalog.js";
import type { Finding } from "./finding.js";

export class TextTotalsAudit {
  readonly #expected = new Tally();

  constructor(private readonly catalog: Catalog) {}

  /** @param rows All that the entity calls for. */
  note({ key }: StoredEntity, rows: ReadonlyMap<ByteString, Uint8Array>): void {
    for (const index of finished(this.catalog.layout(key.kind)))
      this.#expected.count(totalsPrefix(index, key.namespace), rows.get(lengthRow(index, key)), 1);
  }

  async findings(snapshot: Reader): Promise<Finding[]> {
    const findings: Finding[] = [];
    for (const kind of this.catalog.kinds.keys()) {
      for (const index of finished(this.catalog.layout(kind))) {
        for (const [prefix, rows] of await this.#rowsOf(index, snapshot)) {
          const [stored, expected = { entities: 0, words: 0 }] = [sumOf(rows), this.#expected.get(prefix)];
          if (stored.entities === expected.entities && stored.words === expected.words) continue;
          findings.push({
            type: "missing-row",
            key: undefined,
            message: `${searchName(kind, index)} counts ${stored.words} words in ${stored.entities} entities of a namespace that has ${expected.words} in ${expected.entities}.`,
            // What writers have added since the snapshot stays.
            fix: {
              checks: rows.map(({ key, value }) => ({ key, prefix: value })),
              writes: [
                ...rows.map(({ key }) => ({ key, value: undefined })),
                ...totalsRows(prefix, expected),
              ],
            },
          });
        }
      }
    }
    return findings;
  }

  /** For each namespace that has totals, or should have. */
  async #rowsOf({ id }: Numbered<TextDefinition>, snapshot: Reader): Promise<Map<ByteString, Row[]>> {
    const start = TOTALS_PREFIX + indexPrefix(id);
    const expected = [...this.#expected.keys()].filter((prefix) => prefix.startsWith(start));
    const groups = new Map(expected.map((prefix): [ByteString, Row[]] => [prefix, []]));
    for await (const rows of scanChunks(snapshot, prefixRange(start))) {
      for (const row of rows)
        if (!groups.get(prefixOfTotals(row.key))?.push(row)) groups.set(prefixOfTotals(row.key), [row]);
    }
    return groups;
  }
}

function finished({ searches }: KindLayout): Numbered<TextDefinition>[] {
  return searches.filter((index) => index.type === "text").filter(({ state }) => state === "ready");
}
