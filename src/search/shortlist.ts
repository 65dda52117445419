import type { ByteString } from "../codec/byte-string.js";
import { byRank, type Ranked } from "./ranking.js";

/** The most candidates that a pass holds, unless the query itself asks for more. */
const LONGEST = 200_000;

/** Keeps the best of the candidates that it is offered, in memory proportional to its capacity. */
export class Shortlist {
  /** Nothing with a rank above this can get in. */
  bar = Infinity;
  readonly #items: Ranked[] = [];

  /** @param after Only candidates beyond this one count. */
  constructor(
    private readonly capacity: number,
    private readonly after: Ranked | undefined,
  ) {}

  offer(path: ByteString, rank: number): void {
    if (rank > this.bar) return;
    const item = { path, rank };
    if (this.after && byRank(item, this.after) <= 0) return;
    if (this.#items.push(item) >= this.capacity * 2 + 64) this.sorted();
  }

  sorted(): Ranked[] {
    const items = this.#items.sort(byRank);
    if (items.length < this.capacity) return items;
    items.length = this.capacity;
    this.bar = items.at(-1)!.rank;
    return items;
  }
}

/** Ranks candidates that an index gives in no useful order. If the best are not enough, it goes over them again for more. */
export async function* inPasses(
  capacity: number,
  offerAll: (list: Shortlist) => Promise<void>,
): AsyncGenerator<Ranked[]> {
  for (let after: Ranked | undefined; ; capacity = Math.max(capacity, LONGEST)) {
    const list = new Shortlist(capacity, after);
    await offerAll(list);
    const best = list.sorted();
    yield best;
    if (best.length < capacity) return;
    after = best.at(-1);
  }
}
