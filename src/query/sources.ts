/** Turns a plan's access into running sources, and merges them. */
import type { Range } from "../codec/byte-string.js";
import type { Access } from "./access.js";
import type { CheckedQuery } from "./checked-query.js";
import { IndexScan } from "./index-scan.js";
import { from, precedes } from "./order.js";
import type { QueryContext } from "./query-context.js";
import { MAX_CHUNK, type Hit, type Source } from "./source.js";

/** After a seek. Enough to find that the next few hits are wanted too, and too few to matter if they are not. */
const LEAST_CHUNK = 4;

export function openSource(
  access: Access,
  reverse: boolean,
  query: CheckedQuery,
  context: QueryContext,
): Source {
  if (access.type === "scan") return new IndexScan(access, reverse, query, context);
  const inputs = access.inputs.map((input) => new Lookahead(openSource(input, reverse, query, context)));
  return access.type === "zigzag" ? new Zigzag(inputs, reverse) : new Union(inputs, reverse);
}

/** Shows a source's next hit. It fetches more at a time while its hits are used, and fewer while they are skipped. */
class Lookahead {
  /** In reverse, so that the head is cheap to remove. */
  #buffer: Hit[] = [];
  #chunk: number | undefined;

  constructor(private readonly source: Source) {}

  get head(): Hit | undefined {
    return this.#buffer.at(-1);
  }

  /**
   * Returns whether there is a head.
   * @param first How many hits to fetch if this is the first time.
   */
  async fill(first: number): Promise<boolean> {
    this.#chunk = Math.min(
      MAX_CHUNK,
      this.#chunk === undefined ? first : Math.max(LEAST_CHUNK, this.#chunk * 2),
    );
    this.#buffer = (await this.source.next(this.#chunk)).reverse();
    return this.#buffer.length > 0;
  }

  shift(): void {
    this.#buffer.pop();
  }

  /** @param range It may cut off only the start of what is left. */
  narrow(range: Range): void {
    for (let head = this.head; head; head = this.head) {
      if (head.position >= range.start && head.position < range.end) return;
      this.shift();
    }
    if (this.#chunk !== undefined) this.#chunk >>= 2;
    this.source.narrow(range);
  }
}

/** The positions that every input has. An input that is behind skips ahead, within its chunk where it can. */
class Zigzag implements Source {
  #exhausted = false;

  constructor(
    private readonly inputs: readonly Lookahead[],
    private readonly reverse: boolean,
  ) {}

  narrow(range: Range): void {
    for (const input of this.inputs) input.narrow(range);
  }

  async next(count: number): Promise<Hit[]> {
    const hits: Hit[] = [];
    while (hits.length < count && !this.#exhausted) {
      const behind = this.inputs.find(({ head }) => !head);
      if (behind) {
        this.#exhausted = !(await behind.fill(Math.min(Math.max(count, 8), 32)));
        continue;
      }
      const heads = this.inputs.map(({ head }) => head!);
      const furthest = heads.reduce((a, b) => (precedes(a.position, b.position, this.reverse) ? b : a));
      if (heads.every(({ position }) => position === furthest.position)) {
        hits.push(furthest);
        for (const input of this.inputs) input.shift();
      } else {
        this.narrow(from(furthest.position, this.reverse));
      }
    }
    return hits;
  }
}

/** The positions that any input has. */
class Union implements Source {
  /** The inputs that have a head, with the earliest last. */
  #ready: Lookahead[] = [];
  /** The inputs whose place among those is not known. */
  #unplaced: Lookahead[];
  readonly #width: number;

  constructor(
    inputs: readonly Lookahead[],
    private readonly reverse: boolean,
  ) {
    this.#unplaced = [...inputs];
    this.#width = inputs.length;
  }

  narrow(range: Range): void {
    this.#unplaced.push(...this.#ready.splice(0));
    for (const input of this.#unplaced) input.narrow(range);
  }

  async next(count: number): Promise<Hit[]> {
    const hits: Hit[] = [];
    while (hits.length < count) {
      for (const input of this.#unplaced.splice(0)) {
        if (input.head || (await input.fill(Math.ceil(count / this.#width) + 1))) this.#place(input);
      }
      const earliest = this.#ready.at(-1)?.head;
      if (!earliest) break;
      hits.push(earliest);
      while (this.#ready.at(-1)?.head?.position === earliest.position) {
        const input = this.#ready.pop()!;
        input.shift();
        this.#unplaced.push(input);
      }
    }
    return hits;
  }

  #place(input: Lookahead): void {
    let low = 0;
    for (let high = this.#ready.length; low < high;) {
      const middle = (low + high) >> 1;
      if (precedes(input.head!.position, this.#ready[middle]!.head!.position, this.reverse)) low = middle + 1;
      else high = middle;
    }
    this.#ready.splice(low, 0, input);
  }
}
