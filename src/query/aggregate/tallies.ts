/** The running totals of a query's groups. */
import type { ByteString } from "../../codec/byte-string.js";
import { decodeValue, EMBEDDED, isNumber, NULL } from "../../codec/ordered-value.js";
import type { Leaf } from "../../indexes/values-at.js";
import type { Partition } from "../../key/key.js";
import { limitExceeded, LIMITS } from "../../limits.js";
import { Annotated } from "../../value/annotated.js";
import type { Scalar } from "../../value/value.js";
import { precedes } from "../order.js";
import { Sum } from "./sum.js";

export type Measure =
  | { readonly operation: "count" }
  | { readonly operation: "sum" | "avg" | "min" | "max"; readonly property: string };

export interface GroupResult {
  /** In the order of `by`. */
  readonly group: Scalar[];
  /** In the order of the measures. */
  readonly values: (Scalar | undefined)[];
}

/** Roughly what V8 needs for a group, and for each of its measures, besides the bytes of their values. */
const GROUP_OVERHEAD = 96;

/** A value at a path. It is decoded only if it is needed. */
export interface Cell {
  readonly encoded: ByteString;
  readonly leaf?: Leaf;
}

export type CellsAt = (property: string) => Cell[];

function valueOf({ encoded, leaf }: Cell, partition: Partition): Scalar {
  return leaf === undefined
    ? decodeValue(encoded, partition)
    : ((leaf instanceof Annotated ? leaf.value : leaf) as Scalar);
}

export class Groups {
  readonly #byEncoding = new Map<ByteString, { group: Scalar[]; tallies: Tally[] }>();
  #bytes = 0;

  constructor(
    private readonly measures: readonly Measure[],
    private readonly partition: Partition,
  ) {}

  at(cells: readonly Cell[]): Tally[] {
    const encoding = cells.length === 1 ? cells[0]!.encoded : cells.map(({ encoded }) => encoded).join("");
    const found = this.#byEncoding.get(encoding);
    if (found) return found.tallies;
    this.#bytes += 2 * encoding.length + GROUP_OVERHEAD * (1 + this.measures.length);
    if (this.#bytes > LIMITS.sortBytes)
      throw limitExceeded(
        "The query has too many groups. Narrow it with a filter",
        this.#bytes,
        "bytes",
        LIMITS.sortBytes,
      );
    const tallies = this.measures.map((measure) => new Tally(measure, this.partition));
    this.#byEncoding.set(encoding, { group: cells.map((cell) => valueOf(cell, this.partition)), tallies });
    return tallies;
  }

  results(): GroupResult[] {
    return [...this.#byEncoding]
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(([, { group, tallies }]) => ({ group, values: tallies.map((tally) => tally.result()) }));
  }
}

/** One measure of one group. */
export class Tally {
  #count = 0;
  #sum: Sum | undefined;
  #best: Cell | undefined;

  constructor(
    private readonly measure: Measure,
    private readonly partition: Partition,
  ) {}

  get property(): string | undefined {
    return "property" in this.measure ? this.measure.property : undefined;
  }

  /** @param times Above 1 only for a count. */
  add(cellsAt: CellsAt, times: number): void {
    const { measure } = this;
    if (measure.operation === "count") return void (this.#count += times);
    for (const cell of cellsAt(measure.property)) {
      const { encoded } = cell;
      if (measure.operation === "sum" || measure.operation === "avg") {
        if (isNumber(encoded)) (this.#sum ??= new Sum()).add(valueOf(cell, this.partition));
      } else if (encoded !== NULL && encoded !== EMBEDDED) {
        if (!this.#best || precedes(encoded, this.#best.encoded, measure.operation === "max"))
          this.#best = cell;
      }
    }
  }

  result(): Scalar | undefined {
    const total = this.#sum?.total();
    switch (this.measure.operation) {
      case "count":
        return this.#count;
      case "sum":
        return total?.sum ?? 0;
      case "avg":
        return total && Number(total.sum) / total.count;
      default:
        return this.#best && valueOf(this.#best, this.partition);
    }
  }
}
