import { checkOptions } from "../../arguments.js";
import { KEY } from "../../indexes/kind-entry.js";
import type { Key } from "../../key/key.js";
import { count, extreme, total, type Total } from "../../query/run/aggregates.js";
import { explain, type Explanation } from "../../query/run/explain.js";
import { findHits, findPage } from "../../query/run/results.js";
import type { Hit } from "../../query/run/source.js";
import type { OpenQuery } from "../../store/entity-store.js";
import { reviveAll } from "../hooks.js";
import type { Scope } from "../scope.js";
import { deleteMatches } from "../writes/deletes.js";
import { QueryTranslation } from "./query-translation.js";
import type { Numeric, Path, Selection, Sum, ValueAt } from "./query-types.js";
import { QueryBuilder, stateOf, type QueryState } from "./query.js";
import { project, select } from "./selection.js";

export interface PageOptions {
  /** The size of the page. The default is the query's limit, or 20. */
  readonly limit?: number | undefined;
  /** From the page before. */
  readonly cursor?: string | null | undefined;
}

export interface Page<T> {
  readonly items: T[];
  /** The position after the last item. An empty page has none. */
  readonly cursor: string | undefined;
  /** Exact: whether the next page would have an item now. */
  readonly hasMore: boolean;
}

interface Run extends OpenQuery {
  readonly scope: Scope;
  readonly translation: QueryTranslation;
}

/** Frees the snapshot of an iteration that was dropped without being ended. */
const abandoned = new FinalizationRegistry<() => void>((release) => release());

/** A query on a database or in a transaction. Each run reads one snapshot. */
export class BoundQuery<T, Result = T> extends QueryBuilder<T> implements AsyncIterable<Result> {
  readonly #scope: Scope;

  /** @internal */
  constructor(scope: Scope, state: QueryState) {
    super(state);
    this.#scope = scope;
  }

  /** Returns plain objects that hold the key and these properties. */
  select<P extends Path<T> | "key">(...properties: P[]): BoundQuery<T, Selection<T, P>> {
    return this.with("select", properties) as unknown as BoundQuery<T, never>;
  }

  all(): Promise<Result[]> {
    return this.#run("all", (run) => this.#collect(run));
  }

  first(): Promise<Result | undefined> {
    return this.#run("first", async (run) => {
      const query = { ...run.query, limit: Math.min(run.query.limit, 1) };
      return (await this.#collect({ ...run, query }))[0];
    });
  }

  /** Reads no entities where an index answers the query. */
  keys(): Promise<Key<T>[]> {
    return this.#run("keys", async ({ query, context }) => {
      const keys: Key<T>[] = [];
      for await (const batch of await findHits(query, context))
        for (const { path } of batch) keys.push(context.keyOf(path));
      return keys;
    });
  }

  page(options: PageOptions = {}): Promise<Page<Result>> {
    return this.#run("page", async (run) => {
      checkOptions("page", options, ["limit", "cursor"], "INVALID_QUERY");
      const { hits, cursor, hasMore } = await findPage(run.query, run.context, options);
      return { items: await this.#results(run, hits), cursor, hasMore };
    });
  }

  /** Streams in flat memory. The snapshot is held until the loop ends. */
  [Symbol.asyncIterator](): AsyncIterator<Result> {
    const held: { release?: () => void } = {};
    const iterator = this.#iterate(held);
    abandoned.register(iterator, () => held.release?.());
    return iterator;
  }

  count(): Promise<number> {
    return this.#run("count", ({ query, context }) => count(query, context));
  }

  /** Adds up the numbers at a property, skipping other values. */
  async sum<P extends Path<T>>(property: P & Numeric<T, P>): Promise<Sum<T, P>> {
    return (await this.#total("sum", property)).sum as Sum<T, P>;
  }

  /** `undefined` if there are no numbers. */
  async avg<P extends Path<T>>(property: P & Numeric<T, P>): Promise<number | undefined> {
    const { sum, count } = await this.#total("avg", property);
    return count === 0 ? undefined : Number(sum) / count;
  }

  /** The least value other than null, or `undefined` if there is none. */
  min<P extends Path<T>>(property: P): Promise<NonNullable<ValueAt<T, P>> | undefined> {
    return this.#extreme("min", property);
  }

  /** The greatest value, or `undefined` if there is none but null. */
  max<P extends Path<T>>(property: P): Promise<NonNullable<ValueAt<T, P>> | undefined> {
    return this.#extreme("max", property);
  }

  /** Deletes the results and returns how many. It commits in batches, so it is atomic only in a transaction. */
  deleteAll(): Promise<number> {
    const scope = this.#scope.current;
    return scope.runWriting("query.deleteAll", () =>
      this.#withRun(scope, (run) => deleteMatches(scope, run)),
    );
  }

  /** The plan. With `analyze` the query is also run, and its cost is counted. */
  explain(options: { readonly analyze?: boolean } = {}): Promise<Explanation> {
    return this.#run("explain", async ({ query, context, translation }) => {
      checkOptions("explain", options, ["analyze"], "INVALID_QUERY");
      return explain(query, context, Boolean(options.analyze), (error) => translation.reword(error));
    });
  }

  /** @internal */
  protected derive(state: QueryState): BoundQuery<T, Result> {
    return new BoundQuery(this.#scope, state);
  }

  #total(operation: string, property: string): Promise<Total> {
    return this.#run(operation, ({ query, context, translation }) =>
      total(query, context, translation.indexed(property, "aggregated").stored),
    );
  }

  #extreme<V>(operation: "min" | "max", property: string): Promise<V> {
    const find = ({ query, context, translation }: Run): Promise<unknown> =>
      extreme(query, context, translation.indexed(property, "aggregated").stored, operation === "max");
    // Keeping one value is not what strict mode means by a sort.
    return this.#run(operation, find, false) as Promise<V>;
  }

  async #collect(run: Run): Promise<Result[]> {
    const results: Result[] = [];
    for await (const batch of await findHits(run.query, run.context))
      results.push(...(await this.#results(run, batch)));
    return results;
  }

  /** Each batch is an operation of its own, so that closing does not wait for a loop that may never go on. */
  async *#iterate(held: { release?: () => void }): AsyncGenerator<Result> {
    const scope = this.#scope.current;
    const run = await scope.entityStore.lifetime.during(() => this.#open(scope));
    held.release = run.release;
    try {
      const batches = await findHits(run.query, run.context);
      for (;;) {
        const results = await scope.run("query.iterate", async () => {
          const { value } = await batches.next();
          return value && this.#results(run, value);
        });
        if (!results) return;
        for (const result of results) yield result;
      }
    } catch (error) {
      throw run.translation.reword(error);
    } finally {
      run.release();
    }
  }

  async #results({ scope, context, translation }: Run, hits: readonly Hit[]): Promise<Result[]> {
    const { select: paths, literal } = stateOf(this) as QueryState & { select?: string[] };
    if (literal && paths?.every((path) => path === KEY))
      return hits.map(({ path }) => context.keyOf(path)) as Result[];
    await context.load(hits);
    const entities = hits.map(({ entity }) => entity!);
    if (literal && paths) return entities.map((entity) => project(entity, paths)) as Result[];
    if (paths) {
      // An entity's own subkind may hide more than the class that was queried.
      const { registry } = scope;
      const { schema } = translation;
      return entities.map((entity) =>
        select(entity, paths, schema && registry.schemaFor(entity)),
      ) as Result[];
    }
    return reviveAll(scope, entities) as Result[] | Promise<Result[]>;
  }

  #run<R>(operation: string, work: (run: Run) => Promise<R>, strict?: boolean): Promise<R> {
    const scope = this.#scope.current;
    return scope.run(`query.${operation}`, () => this.#withRun(scope, work, strict));
  }

  async #withRun<R>(scope: Scope, work: (run: Run) => Promise<R>, strict?: boolean): Promise<R> {
    const run = await this.#open(scope, strict);
    try {
      return await work(run);
    } catch (error) {
      throw run.translation.reword(error);
    } finally {
      run.release();
    }
  }

  async #open(scope: Scope, strict = scope.database.strict): Promise<Run> {
    const translation = new QueryTranslation(scope, stateOf(this));
    const { query, context, release } = await scope.entityStore.openQuery(translation.spec, {
      app: scope.database.app,
      strict,
    });
    return { scope, query, context, release, translation };
  }
}
