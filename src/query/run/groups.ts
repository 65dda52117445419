/** Any number of aggregates, for each group of a query's results, from one pass. */
import { prefixRange, type ByteString } from "../../codec/byte-string.js";
import { decodeValue, EMBEDDED, isNumber, NULL, valueEnd } from "../../codec/ordered-value.js";
import type { StoredEntity } from "../../codec/record.js";
import { columnsEnd, inColumn } from "../../indexes/columns.js";
import type { KindLayout } from "../../indexes/kind-layout.js";
import { encodeLeaf, type Leaf } from "../../indexes/values-at.js";
import type { Partition } from "../../key/key.js";
import { limitExceeded, LIMITS } from "../../limits.js";
import { Annotated } from "../../value/annotated.js";
import type { Scalar } from "../../value/value.js";
import type { CheckedQuery } from "../check/checked-query.js";
import { afterGroup, precedes, type Order } from "../order.js";
import { planCovering, planOrdered, planUnordered } from "../plan/planner.js";
import type { QueryContext } from "../query-context.js";
import { checkAggregated, countableScan, isSlice } from "./aggregates.js";
import { execute, type Batches } from "./execute.js";
import type { IndexScan } from "./index-scan.js";
import type { Hit } from "./source.js";
import { Sum } from "./sum.js";

export type Measure =
  | { readonly operation: "count" }
  | { readonly operation: "sum" | "avg" | "min" | "max"; readonly property: string };

export interface Grouping {
  /** With none, all the results are one group, even if there are none. */
  readonly by: readonly string[];
  readonly measures: readonly Measure[];
  /** Whether a path is known to hold no array. An empty one has no index row, and would not be counted. */
  readonly isScalar: (property: string) => boolean;
}

export interface GroupResult {
  /** In the order of `by`. */
  readonly group: Scalar[];
  /** In the order of the measures. */
  readonly values: (Scalar | undefined)[];
}

/** Roughly what V8 needs for a group, and for each of its measures, besides the bytes of their values. */
const GROUP_OVERHEAD = 96;

const RUN_CHUNK = 128;

/** A value at a path. It is decoded only if it is needed. */
interface Cell {
  readonly encoded: ByteString;
  readonly leaf?: Leaf;
}

/** In the order of the groups. An entity is in one for each distinct value that it has, and with none in none. */
export async function aggregateGroups(
  query: CheckedQuery,
  context: QueryContext,
  { by, measures, isScalar }: Grouping,
): Promise<GroupResult[]> {
  const wanted = [
    ...new Set([...by, ...measures.flatMap((measure) => ("property" in measure ? measure.property : []))]),
  ];
  for (const property of wanted) checkAggregated(query, context, property);
  const certain = (property: string): boolean => by.includes(property) || isScalar(property);
  const canCover = wanted.length > 0 && !isSlice(query);
  const covering = canCover ? await planCovering(query, context, wanted, certain) : undefined;
  const plan =
    covering ?? (await (isSlice(query) ? planOrdered(query, context) : planUnordered(query, context)));

  const groups = new Groups(measures, context.partition);
  if (by.length === 0) groups.at([]);
  const add = ({ entity, position }: Hit, times: number): void => {
    const cellsAt = entity ? cellsOfEntity(context.layout, entity) : cellsOfRow(plan.order, position);
    for (const cells of combinationsOf(by.map((property) => distinctScalars(cellsAt(property)))))
      for (const tally of groups.at(cells)) tally.add(cellsAt, times);
  };
  const onlyCounts = measures.every(({ operation }) => operation === "count");
  const leading = plan.order.columns.slice(0, wanted.length);
  const isInRuns = covering && onlyCounts && leading.every(({ property }) => by.includes(property));
  const scan = isInRuns ? await countableScan(query, plan, context) : undefined;
  for await (const [batch, more] of scan ? inRuns(scan, leading) : oneByOne(execute(query, plan, context))) {
    if (wanted.length > 0)
      await context.load(covering ? batch.filter(({ repeats, bigint }) => repeats || bigint) : batch);
    for (const hit of batch) add(hit, 1);
    if (more > 0) add(batch.at(-1)!, more);
  }
  return groups.results();
}

/** Some hits, and how many more were not read, since they are in the same group as the last. */
type Runs = AsyncGenerator<[hits: Hit[], more: number]>;

async function* oneByOne(batches: Batches): Runs {
  for await (const batch of batches) yield [batch, 0];
}

/** Once a group has filled a whole chunk, the engine counts the rest of its rows. */
async function* inRuns(scan: IndexScan, columns: Order["columns"]): Runs {
  for (let hits; (hits = await scan.next(RUN_CHUNK)).length > 0;) {
    const { position } = hits.at(-1)!;
    const group = position.slice(0, columnsEnd(position, 0, columns));
    const more = hits[0]!.position.startsWith(group) ? await scan.countRows(prefixRange(group)) : undefined;
    if (more !== undefined) scan.narrow(afterGroup(group, false));
    yield [hits, more ?? 0];
  }
}

type CellsAt = (property: string) => Cell[];

function cellsOfEntity(layout: KindLayout, entity: StoredEntity): CellsAt {
  return (property) => layout.valuesAt(entity, property).map((leaf) => ({ encoded: encodeLeaf(leaf), leaf }));
}

function cellsOfRow({ columns }: Order, position: ByteString): CellsAt {
  return (property) => {
    const at = columns.findIndex((column) => column.property === property);
    const start = at === 0 ? 0 : columnsEnd(position, 0, columns.slice(0, at));
    return [
      {
        encoded: inColumn(
          columns[at]!,
          position.slice(start, valueEnd(position, start, columns[at]!.inverted)),
        ),
      },
    ];
  };
}

function distinctScalars(cells: Cell[]): Cell[] {
  const distinct =
    cells.length > 1 ? [...new Map(cells.map((cell) => [cell.encoded, cell])).values()] : cells;
  return distinct.filter(({ encoded }) => encoded !== EMBEDDED);
}

function* combinationsOf(
  choices: readonly Cell[][],
  chosen: readonly Cell[] = [],
): Generator<readonly Cell[]> {
  if (chosen.length === choices.length) yield chosen;
  else for (const cell of choices[chosen.length]!) yield* combinationsOf(choices, [...chosen, cell]);
}

function valueOf({ encoded, leaf }: Cell, partition: Partition): Scalar {
  return leaf === undefined
    ? decodeValue(encoded, partition)
    : ((leaf instanceof Annotated ? leaf.value : leaf) as Scalar);
}

class Groups {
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
class Tally {
  #count = 0;
  #sum: Sum | undefined;
  #best: Cell | undefined;

  constructor(
    private readonly measure: Measure,
    private readonly partition: Partition,
  ) {}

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
