/** Ranks by the distance between vectors, in one exact pass over the rows of a vector index. */
import { prefixRange, type ByteString } from "../codec/byte-string.js";
import { searchPrefix, type Numbered, type VectorDefinition } from "../indexes/search/search-index.js";
import { normOf, VECTOR_ROW } from "../indexes/search/vector-rows.js";
import { DatastoreError } from "../errors.js";
import type { CheckedQuery } from "../query/check/checked-query.js";
import type { QueryContext } from "../query/query-context.js";
import { fewAdmitted, type Ranking } from "./ranking.js";
import { inPasses, type Shortlist } from "./shortlist.js";

export const MEASURES = ["cosine", "euclidean", "dot"] as const;

export type Measure = (typeof MEASURES)[number];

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

  function distanceOfRow(): number {
    if (measure === "euclidean") return Math.sqrt(squaredDistance(vector, numbers));
    const product = dotProduct(vector, numbers);
    if (measure === "dot") return 0 - product;
    const norms = norm * header.getFloat64(VECTOR_ROW.norm, true);
    // A vector of zeros has no direction, so it is like no other.
    return norms === 0 ? 1 : Math.min(Math.max(1 - product / norms, 0), 2);
  }

  function offer(list: Shortlist, key: ByteString, value: Uint8Array | undefined): void {
    if (!value) return;
    if (value.length !== row.length)
      throw new DatastoreError(
        "CORRUPTION",
        "A row of a vector index is damaged. Run check({ repair: true }).",
      );
    row.set(value);
    if (header.getFloat64(VECTOR_ROW.expiresAt, true) <= context.now) return;
    const distance = distanceOfRow();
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

/** Four sums, because each addition to one sum must wait for the one before. */
function dotProduct(a: Float32Array, b: Float32Array): number {
  let first = 0;
  let second = 0;
  let third = 0;
  let fourth = 0;
  const { length } = a;
  let i = 0;
  for (; i < length - 3; i += 4) {
    first += a[i]! * b[i]!;
    second += a[i + 1]! * b[i + 1]!;
    third += a[i + 2]! * b[i + 2]!;
    fourth += a[i + 3]! * b[i + 3]!;
  }
  for (; i < length; i++) first += a[i]! * b[i]!;
  return first + second + third + fourth;
}

function squaredDistance(a: Float32Array, b: Float32Array): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) {
    const difference = a[i]! - b[i]!;
    sum += difference * difference;
  }
  return sum;
}
