import type { Posting } from "../../indexes/search/text-rows.js";
import type { Totals } from "../../indexes/search/totals.js";
import type { Postings } from "./postings.js";

/** How soon more occurrences stop raising the score, and how much a long text lowers it. These are the usual values. */
const K1 = 1.2;
const B = 0.75;

/** What one term of a search adds to an entity's score. */
export class ScoredTerm {
  /** Every score is below it. */
  readonly ceiling: number;
  readonly #averageLength: number;

  constructor(
    readonly postings: Postings,
    totals: Totals,
  ) {
    const { count } = postings;
    const entities = Math.max(totals.entities, count);
    this.ceiling = Math.log(1 + (entities - count + 0.5) / (count + 0.5)) * (K1 + 1);
    this.#averageLength = Math.max(totals.words / entities, 1);
  }

  score({ frequency, length }: Posting): number {
    return (this.ceiling * frequency) / (frequency + K1 * (1 - B + (B * length) / this.#averageLength));
  }
}
