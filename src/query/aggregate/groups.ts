/** Any number of aggregates, for each group of a query's results, from one pass. */
import { prefixRange, type ByteString } from "../../codec/byte-string.js";
import { EMBEDDED, valueEnd } from "../../codec/ordered-value.js";
import type { StoredEntity } from "../../codec/record.js";
import { columnsEnd, inColumn } from "../../indexes/columns.js";
import type { KindLayout } from "../../indexes/kind-layout.js";
import { encodeLeaf } from "../../indexes/values-at.js";
import type { CheckedQuery } from "../check/checked-query.js";
import { afterGroup, type Order } from "../order.js";
import { planCovering, planOrdered, planUnordered } from "../plan/planner.js";
import type { QueryContext } from "../query-context.js";
import { execute, type Batches } from "../run/execute.js";
import type { IndexScan } from "../run/index-scan.js";
import type { Hit } from "../run/source.js";
import { checkAggregated, countableScan, isSlice } from "./aggregates.js";
import { Groups, type Cell, type CellsAt, type GroupResult, type Measure, type Tally } from "./tallies.js";
import { sharedRoots, unwind, type PartFor } from "./unwind.js";

export interface Grouping {
  /** With none, all the results are one group, even if there are none. */
  readonly by: readonly string[];
  readonly measures: readonly Measure[];
  /** Whether a path is known to hold no array. An empty one has no index row, and would not be counted. */
  readonly isScalar: (property: string) => boolean;
}

/** How many rows of one group are read before the engine is asked to count the rest. */
const RUN_CHUNK = 128;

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
  const roots = sharedRoots(by, wanted);
  const talliesOf = (cellsAt: CellsAt): Tally[] =>
    [...combinationsOf(by.map((property) => distinctScalars(cellsAt(property))))].flatMap((cells) =>
      groups.at(cells),
    );
  const addRow = (position: ByteString, times: number): void => {
    const cellsAt = cellsOfRow(plan.order, position);
    for (const tally of talliesOf(cellsAt)) tally.add(cellsAt, times);
  };
  /** However many of its items are in a group, the entity and each item count there once. */
  const addEntity = (entity: StoredEntity): void => {
    const added = new Map<Tally, Set<unknown>>();
    for (const partFor of unwind(context.layout, roots, () => entity)) {
      const cellsAt = cellsOfParts(context.layout, partFor);
      for (const tally of talliesOf(cellsAt)) {
        const { item } = partFor(tally.property ?? "");
        const items = added.get(tally) ?? new Set();
        if (!items.has(item)) tally.add(cellsAt, 1);
        added.set(tally, items.add(item));
      }
    }
  };

  const onlyCounts = measures.every(({ operation }) => operation === "count");
  const leading = plan.order.columns.slice(0, wanted.length);
  const isInRuns = covering && onlyCounts && leading.every(({ property }) => by.includes(property));
  // Each group would look for the expired again.
  const isCountable = isInRuns && query.limit === Infinity && !context.layout.mayExpire;
  const scan = isCountable ? await countableScan(query, plan, context) : undefined;
  for await (const [batch, more] of scan ? inRuns(scan, leading) : oneByOne(execute(query, plan, context))) {
    if (wanted.length > 0)
      await context.load(covering ? batch.filter(({ repeats, bigint }) => repeats || bigint) : batch);
    for (const { entity, position } of batch) {
      if (entity) addEntity(entity);
      else addRow(position, 1);
    }
    if (more > 0) addRow(batch.at(-1)!.position, more);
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

function cellsOfParts(layout: KindLayout, partFor: PartFor): CellsAt {
  return (property) =>
    layout.valuesAt(partFor(property), property).map((leaf) => ({ encoded: encodeLeaf(leaf), leaf }));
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
