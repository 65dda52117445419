/** Turns a plan's access into running sources, and merges them. */
import type { Range } from "../../codec/byte-string.js";
import type { CheckedQuery } from "../check/checked-query.js";
import { after, from, precedes } from "../order.js";
import type { Access } from "../plan/access.js";
import type { QueryContext } from "../query-context.js";
import { contains } from "../value-set.js";
import { IndexScan } from "./index-scan.js";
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

  /** The furthest hit that it has fetched. */
  get tail(): Hit | undefined {
    return this.#buffer[0];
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

  takeAll(): Hit[] {
    return this.#buffer.splice(0).reverse();
  }

  /** Those of the hits, which are in order, that the source has too. */
  async keep(hits: readonly Hit[], reverse: boolean): Promise<Hit[]> {
    const kept: Hit[] = [];
    for (const [i, hit] of hits.entries()) {
      this.narrow(from(hit.position, reverse));
      if (!this.head) {
        const probed = this.source.probe(hits.slice(i));
        if (probed) return kept.concat(await probed);
        if (!(await this.fill(LEAST_CHUNK))) break;
      }
      if (this.head!.position === hit.position) kept.push(hit);
    }
    return kept;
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

/**
 * The positions that every input has. In each round the input whose chunk reaches furthest leads, being the sparsest
 * there, and the others are asked only about its hits. So the cost follows the most selective filter.
 */
class Zigzag implements Source {
  #exhausted = false;
  /** A round may find more than were asked for, and the caller loads as many entities as it gets hits. */
  #found: Hit[] = [];

  constructor(
    private readonly inputs: readonly Lookahead[],
    private readonly reverse: boolean,
  ) {}

  narrow(range: Range): void {
    this.#found = this.#found.filter(({ position }) => contains([range], position));
    for (const input of this.inputs) input.narrow(range);
  }

  probe(): undefined {}

  async next(count: number): Promise<Hit[]> {
    while (this.#found.length === 0 && !this.#exhausted) this.#found = await this.#round(count);
    return this.#found.splice(0, count);
  }

  async #round(count: number): Promise<Hit[]> {
    const { inputs, reverse } = this;
    for (const input of inputs) {
      this.#exhausted = !input.head && !(await input.fill(Math.min(Math.max(count, 8), 32)));
      if (this.#exhausted) return [];
    }
    const lead = inputs.reduce((a, b) => (precedes(a.tail!.position, b.tail!.position, reverse) ? b : a));
    const rest = after(lead.tail!.position, reverse);
    let hits = lead.takeAll();
    for (const input of inputs) {
      if (input === lead) continue;
      hits = await input.keep(hits, reverse);
      input.narrow(rest);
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

  /** It would take a lookup in each input, of which there may be a thousand. */
  probe(): undefined {}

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
