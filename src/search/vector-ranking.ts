/** Ranks by the distance between vectors, in one exact pass over the rows of a vector index. */
import { prefixRange, type ByteString } from "../codec/byte-string.js";
import { searchPrefix, type Numbered, type VectorDefinition } from "../indexes/search/search-index.js";
import { normOf, VECTOR_ROW } from "../indexes/search/vector-rows.js";
import { DatastoreError } from "../errors.js";
import type { CheckedQuery } from "../query/check/checked-query.js";
import type { QueryContext } from "../query/query-context.js";
import { distanceBetween, type Measure } from "./distances.js";
import { fewAdmitted, type Ranking } from "./ranking.js";
import { inPasses, type Shortlist } from "./shortlist.js";

export interface VectorTarget {
  readonly vector: Float32Array;
  readonly measure: Measure;
  /** The greatest distance that counts. */
  readonly within: number;
}

export function vectorRanking(
  query: CheckedQuery,
  context: QueryContext,
  index: Numbered<VectorDefinition>,
  { vector, measure, within }: VectorTarget,
): Ranking {
  const start = searchPrefix(index, query.namespace);
  const norm = normOf(vector);
  // Each row is copied here, where its numbers are aligned.
  const row = new Uint8Array(VECTOR_ROW.numbers + vector.byteLength);
  const header = new DataView(row.buffer);
  const numbers = new Float32Array(row.buffer, VECTOR_ROW.numbers);

  function offer(list: Shortlist, key: ByteString, value: Uint8Array | undefined): void {
    if (!value) return;
    if (value.length !== row.length)
      throw new DatastoreError(
        "CORRUPTION",
        "A row of a vector index is damaged. Run check({ repair: true }).",
      );
    row.set(value);
    if (header.getFloat64(VECTOR_ROW.expiresAt, true) <= context.now) return;
    const distance = distanceBetween(
      vector,
      numbers,
      measure,
      norm * header.getFloat64(VECTOR_ROW.norm, true),
    );
    if (distance <= within && distance <= list.bar) list.offer(key.slice(start.length), distance);
  }

  async function offerAll(list: Shortlist): Promise<void> {
    const few = (await fewAdmitted(query, context))?.map((path) => start + path);
    if (few) return (await context.lookUp(few)).forEach((value, i) => offer(list, few[i]!, value));
    for await (const rows of context.chunks(prefixRange(start + query.ancestor)))
      for (const { key, value } of rows) offer(list, key, value);
  }

  return { candidates: (expected) => inPasses(expected, offerAll) };
}
