/** GQL to a table. Browsing a kind is the same, with a query that the page has written. */
import { setTimeout as sleep } from "node:timers/promises";
import { Key, type Datastore, type Entity, type Model, type Properties } from "../../index.js";
import { getExact, toExact } from "../../transfer/index.js";
import type { Args, Json, Results } from "../protocol.js";
import { toCell } from "../values.js";
import type { Call } from "./context.js";

const PAGE_SIZE = 50;
/** Groups and hits have no pages. A download has them all. */
const MAX_ROWS = 500;
const MAX_COLUMNS = 60;

/** A live query rests for so many times what its last run took, so that it cannot crowd out the application. */
const REST_FACTOR = 5;
const LEAST_REST = 200;

interface Found {
  readonly key?: string;
  readonly values: ReadonlyMap<string, Json>;
}

type Table = Omit<Results, "milliseconds">;

export const query: Call<"query"> = async function* ({ stored, signal }, args) {
  const view = stored.namespace(args.namespace);
  const run = async (): Promise<Results> => {
    const started = performance.now();
    return { ...(await tableOf(view, args)), milliseconds: performance.now() - started };
  };
  if (!args.live) return void (yield await run());
  for await (const results of view.watch(run, { signal })) {
    yield results;
    await sleep(Math.max(LEAST_REST, results.milliseconds * REST_FACTOR), undefined, { signal });
  }
};

async function tableOf(db: Datastore, { gql, cursor }: Args<"query">): Promise<Table> {
  const result = await db.runGql(gql);
  switch (result.type) {
    case "explanation":
      return { ...layOut([]), plan: result.explanation };
    case "aggregates":
      return layOut([{ values: valuesOf(result.values) }]);
    case "groups": {
      const rows = result.rows.slice(0, MAX_ROWS).map((row) => ({ values: valuesOf(row) }));
      return { ...layOut(rows, result.columns), omittedRows: result.rows.length - rows.length };
    }
    case "hits": {
      const hits = result.hits.slice(0, MAX_ROWS).map(async ({ entity, ...rank }) => {
        const { key, values } = await found(db, entity, result.columns);
        const ranks = Object.entries(rank).map(([name, value]) => [`__${name}__`, value as number] as const);
        return { key, values: new Map([...ranks, ...values]) };
      });
      return { ...layOut(await Promise.all(hits)), omittedRows: result.hits.length - hits.length };
    }
    case "query": {
      const page = await result.query.page({ limit: PAGE_SIZE, cursor });
      const rows = await Promise.all(page.items.map((item) => found(db, item, result.columns)));
      const { text, advice } = await result.query.explain();
      const next = page.hasMore ? page.cursor : undefined;
      return { ...layOut(rows), next, previous: page.previous, plan: { text, advice } };
    }
  }
}

/** A whole entity is read again as exact JSON, which has what an `Entity` leaves out, such as microseconds. */
async function found(db: Datastore, item: Model | Entity | Key, projection: unknown): Promise<Found> {
  if (item instanceof Key) return { key: item.toString(), values: new Map() };
  const { key, properties } = item as Entity;
  const exact = projection ? undefined : await getExact(db, key);
  return {
    key: key.toString(),
    values: exact ? new Map(Object.entries(exact.properties)) : valuesOf(properties),
  };
}

function valuesOf(properties: Properties): Map<string, Json> {
  return new Map(Object.entries(properties).map(([name, value]) => [name, toExact(value)]));
}

function layOut(rows: readonly Found[], first: readonly string[] = []): Table {
  const names = [...new Set([...first, ...rows.flatMap(({ values }) => [...values.keys()])])];
  const columns = names.slice(0, MAX_COLUMNS);
  return {
    columns,
    omittedColumns: names.length - columns.length,
    rows: rows.map(({ key, values }) => ({
      key,
      cells: columns.map((name) => (values.has(name) ? toCell(values.get(name)!) : null)),
    })),
    omittedRows: 0,
  };
}
