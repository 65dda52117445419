import { checkFunction, checkOptions } from "../../arguments.js";
import type { Key } from "../../key/key.js";
import type { Model, ModelClass } from "../../model/model.js";
import { count, extreme, total } from "../../query/aggregate/aggregates.js";
import type { Total } from "../../query/aggregate/sum.js";
import { invalidQuery } from "../../query/query-spec.js";
import { findHits } from "../../query/run/execute.js";
import { explain, type Explanation } from "../../query/run/explain.js";
import { findPage } from "../../query/run/pages.js";
import type { NearestOptions } from "../../search/searches.js";
import type { Entity } from "../../value/entity.js";
import { adviceFor } from "../diagnostics/advice.js";
import type { Lookups } from "../reads/lookups.js";
import type { Scope } from "../scope.js";
import type { Stored } from "../targets.js";
import { inTransaction } from "../transactions/in-transaction.js";
import { modifyMatches } from "../writes/bulk-changes.js";
import { deleteMatches } from "../writes/deletes.js";
import { aggregate, GroupedQuery, loadedValue, type Aggregates, type AggregateSpec } from "./aggregation.js";
import type { Followable, WithIncluded } from "./include-types.js";
import { QueryBuilder, stateOf, type QueryState, type TypedQuery } from "./query-builder.js";
import { QueryRun } from "./query-run.js";
import type { Near, Numeric, Path, Selection, Sum, ValueAt } from "./query-types.js";
import {
  nearestHits,
  searchHits,
  type NearestHit,
  type SearchHit,
  type SearchOptions,
} from "./search-hits.js";

/**
 * Which page of a query to read.
 * @inline
 */
export interface PageOptions {
  /** The size of the page. The default is the query's limit, or 20. */
  readonly limit?: number | undefined;
  /** The `cursor` or the `previous` of another page. */
  readonly cursor?: string | null | undefined;
}

/** One page of a query's results, with the cursors that lead to its neighbours. */
export interface Page<T> {
  readonly items: T[];
  /** The position after the last item. An empty page has none. */
  readonly cursor: string | undefined;
  /** Exact: whether the next page would have an item now. */
  readonly hasMore: boolean;
  /** Passed as `cursor`, it gives the page before this one. The first page has none. */
  readonly previous?: string | undefined;
}

/** A handle that only reads, from one snapshot. The functions of `include` and `watch` get one. */
export interface ReadHandle extends Pick<Lookups, "get" | "getAll" | "has" | "getBy"> {
  /** Starts a query on a model, whose paths are field names. */
  query<T extends Model>(model: ModelClass<T>): BoundQuery<T>;
  /** Binds a {@link Query} to this handle, to run it or to build on it. */
  query<T, Result>(query: TypedQuery<T, Result>): BoundQuery<T, Result>;
  /** Starts a query on a kind by its name. Paths are stored names. */
  query<T = Entity>(kind: string): BoundQuery<T>;
  /** Starts a query that covers every kind, and can filter and sort only by key. */
  query(): BoundQuery<Model | Entity>;
  /** Runs GQL, as a template tag whose values are bound and never spliced in. See {@link Handle.gql}. */
  gql<T = Model | Entity>(pieces: TemplateStringsArray, ...values: unknown[]): Promise<T[]>;
  /** Gives entities that are already in hand an `included`, as a query's `include` does, and returns them. */
  include<T extends object, const Spec extends IncludeSpec<T, Spec>>(
    entities: readonly T[],
    spec: Spec,
  ): Promise<WithIncluded<T, Spec>[]>;
  /** Gives an entity that is already in hand an `included`, as a query's `include` does, and returns it. */
  include<T extends Model | Entity, const Spec extends IncludeSpec<T, Spec>>(
    entity: T,
    spec: Spec,
  ): Promise<WithIncluded<T, Spec>>;
}

/**
 * What to include, by name. Any name may have a function. Only `parent` and the properties that hold keys may have
 * `true`.
 */
export type IncludeSpec<T, Spec> = Readonly<
  Record<string, true | ((entity: T, db: ReadHandle) => unknown)>
> & {
  readonly [Name in Exclude<keyof Spec, Followable<T>>]: object;
};

/** Frees the snapshot of an iteration that was dropped without being ended. */
const abandoned = new FinalizationRegistry<() => void>((release) => release());

/**
 * A query on a database or in a transaction, as {@link Handle.query} gives it. A method that builds returns a new query
 * and leaves this one as it is. Each run reads one snapshot.
 */
export class BoundQuery<T, Result = T> extends QueryBuilder<T> implements AsyncIterable<Result> {
  readonly #scope: Scope;

  /** @internal */
  constructor(scope: Scope, state: QueryState) {
    super(state);
    this.#scope = scope;
  }

  /** Makes each result a plain object that holds the key and these properties. Whole entities are still read. */
  select<P extends Path<T> | "key">(...properties: P[]): BoundQuery<T, Selection<T, P>> {
    return this.with("select", properties) as unknown as BoundQuery<T, never>;
  }

  /**
   * Gives each result an `included`. `true` gets the key or keys in that property, or the `parent`. A function gets the
   * result and a handle on the query's snapshot. The gets of all of them go to the engine together.
   *
   * @example
   * const posts = await db.query(Post).include({ author: true }).all();
   * console.log(posts[0]?.included.author?.name);
   */
  include<const Spec extends IncludeSpec<Result, Spec>>(
    spec: Spec,
  ): BoundQuery<T, WithIncluded<Result, Spec>> {
    return this.including(spec) as unknown as BoundQuery<T, never>;
  }

  /** Returns every result in one array. For many results, use `page` or `for await`. */
  all(): Promise<Result[]> {
    return this.#runBriefly("all", (run) => run.collect<Result>());
  }

  /** Returns the first result, or `undefined` if nothing matches. */
  first(): Promise<Result | undefined> {
    return this.#runBriefly("first", async (run) => (await run.collect<Result>(1))[0]);
  }

  /** Tells whether anything matches. */
  exists(): Promise<boolean> {
    return this.#run(
      "exists",
      async ({ query, context }) => (await count({ ...query, limit: Math.min(query.limit, 1) }, context)) > 0,
    );
  }

  /** Returns the keys of the results. It reads no entities where an index answers the query. */
  keys(): Promise<Key<T>[]> {
    return this.#run("keys", async ({ query, context }) => {
      const keys: Key<T>[] = [];
      for await (const batch of await findHits(query, context))
        for (const { path } of batch) keys.push(context.keyOf(path));
      return keys;
    });
  }

  /**
   * Returns one page of results. Its `cursor` leads to the next, is safe in a URL, and survives writes and restarts. A
   * cursor that is damaged, or comes from another query, is `INVALID_CURSOR`.
   *
   * @example
   * const query = db.query(Post).orderBy("score", "desc");
   * let page = await query.page({ limit: 20 });
   * while (page.hasMore) page = await query.page({ limit: 20, cursor: page.cursor });
   */
  page(options: PageOptions = {}): Promise<Page<Result>> {
    return this.#runBriefly("page", async (run) => {
      checkOptions("page", options, ["limit", "cursor"], "INVALID_QUERY");
      const { hits, ...cursors } = await findPage(run.query, run.context, options);
      return { items: await run.finish<Result>(await run.resultsOf(hits)), ...cursors };
    });
  }

  /**
   * Finds the results that have every word of a text in their `search` properties, the best first. Quotes make a
   * phrase, a last `*` a prefix, and a leading `-` excludes. The limit is 20 unless the query has one.
   *
   * @example
   * const hits = await db.query(Article).where("status", "=", "live").search('ordered "key value" sto*');
   */
  search(text: string, options: SearchOptions = {}): Promise<SearchHit<Result>[]> {
    return this.#run("search", (run) => searchHits<Result>(run, text, options));
  }

  /**
   * Finds the results whose vector or point is nearest to the one given, the nearest first. The limit is 20 unless the
   * query has one.
   *
   * @example
   * const hits = await db.query(City).limit(10).nearest("place", new GeoPoint(48.86, 2.35), { within: 50_000 });
   */
  nearest<P extends Path<T>>(
    property: P,
    target: Near<T, P>,
    options: NearestOptions = {},
  ): Promise<NearestHit<Result>[]> {
    return this.#run("nearest", (run) => nearestHits<Result>(run, property, target, options));
  }

  /** Streams the results to a `for await` loop, in flat memory. The snapshot is held until the loop ends. */
  [Symbol.asyncIterator](): AsyncIterator<Result> {
    const held: { release?: () => void } = {};
    const iterator = this.#iterate(held);
    abandoned.register(iterator, () => held.release?.());
    return iterator;
  }

  /** Counts the results. It reads no entities where an index answers the query. */
  count(): Promise<number> {
    return this.#run("count", ({ query, context }) => count(query, context));
  }

  /** Adds up the numbers at a property, skipping other values. */
  async sum<P extends Path<T>>(property: P & Numeric<T, P>): Promise<Sum<T, P>> {
    return (await this.#total("sum", property)).sum as Sum<T, P>;
  }

  /** Returns the mean of the numbers at a property, or `undefined` if there are none. */
  async avg<P extends Path<T>>(property: P & Numeric<T, P>): Promise<number | undefined> {
    const { sum, count } = await this.#total("avg", property);
    return count === 0 ? undefined : Number(sum) / count;
  }

  /** Returns the least value at a property other than null, or `undefined` if there is none. */
  min<P extends Path<T>>(property: P): Promise<NonNullable<ValueAt<T, P>> | undefined> {
    return this.#extreme("min", property);
  }

  /** Returns the greatest value at a property, or `undefined` if there is none but null. */
  max<P extends Path<T>>(property: P): Promise<NonNullable<ValueAt<T, P>> | undefined> {
    return this.#extreme("max", property);
  }

  /**
   * Works out several aggregates in one pass, each under a name of your choice.
   *
   * @example
   * const { n, total } = await db.query(Order).aggregate({ n: "count", total: ["sum", "amount"] });
   */
  aggregate<const Spec extends AggregateSpec<T>>(spec: Spec): Promise<Aggregates<T, Spec>> {
    return this.#run(
      "aggregate",
      async (run) => (await aggregate(run, run.translation, [], spec))[0]!.value as never,
    );
  }

  /**
   * Puts the results in groups by these properties, for an aggregate of each.
   *
   * @example
   * const byShop = await db.query(Order).groupBy("shop").count(); // [{ group: { shop: "Oslo" }, value: 3 }]
   */
  groupBy<By extends Path<T>>(...properties: [By, ...By[]]): GroupedQuery<T, By> {
    return new GroupedQuery((spec) =>
      this.#run("groupBy", async (run) => {
        if (properties.length === 0) throw invalidQuery("groupBy needs a property.");
        return aggregate(run, run.translation, properties, spec);
      }),
    );
  }

  /**
   * Lets `change` alter each result, once, and returns how many there were. It commits in batches, so it is atomic only
   * in a transaction. `change` runs again on a fresh instance if another writer gets in first.
   */
  modifyAll(change: (entity: T) => unknown): Promise<number> {
    return this.#write("modifyAll", async (run) => {
      checkFunction("modifyAll's argument", change);
      return modifyMatches(run.scope, run, change as (entity: Stored) => unknown);
    });
  }

  /** Deletes the results and returns how many. It commits in batches, so it is atomic only in a transaction. */
  deleteAll(): Promise<number> {
    return this.#write("deleteAll", (run) => deleteMatches(run.scope, run));
  }

  /** Returns the query's plan. With `analyze` the query is also run, and its cost is counted. */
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
    const find = async ({ query, context, translation }: QueryRun): Promise<unknown> => {
      const { stored, type } = translation.indexed(property, "aggregated");
      return loadedValue(type, await extreme(query, context, stored, operation === "max"));
    };
    // Keeping one value is not what strict mode means by a sort.
    return this.#run(operation, find, false) as Promise<V>;
  }

  /** Each batch is an operation of its own, so that closing does not wait for a loop that may never go on. */
  async *#iterate(held: { release?: () => void }): AsyncGenerator<Result> {
    const scope = this.#scope.current;
    const run = await scope.entityStore.lifetime.during(() => QueryRun.open(scope, stateOf(this)));
    held.release = run.release;
    try {
      const batches = await findHits(run.query, run.context);
      for (;;) {
        const results = await scope.run(
          "query.iterate",
          async () => {
            const { value } = await batches.next();
            return value && run.finish<Result>(await run.resultsOf(value));
          },
          this,
        );
        if (!results) return;
        for (const result of results) yield result;
      }
    } catch (error) {
      throw run.translation.reword(error);
    } finally {
      run.release();
    }
  }

  #run<R>(operation: string, work: (run: QueryRun) => Promise<R>, strict?: boolean): Promise<R> {
    const scope = this.#scope.current;
    return scope.run(
      `query.${operation}`,
      () => QueryRun.during(scope, stateOf(this), work, strict),
      this,
      () => this.#advise(operation),
    );
  }

  #runBriefly<R>(operation: string, work: (run: QueryRun) => Promise<R>): Promise<R> {
    const scope = this.#scope.current;
    return scope.run(
      `query.${operation}`,
      () => QueryRun.briefly(scope, stateOf(this), work),
      this,
      () => this.#advise(operation),
    );
  }

  /** The transaction that it ran in may be over by now. */
  #advise(operation: string): Promise<string> {
    const scope = this.#scope.with({ attempt: undefined });
    return scope.entityStore.lifetime.during(() =>
      QueryRun.during(scope, stateOf(this), (run) => adviceFor(run, operation), false),
    );
  }

  /**
   * It writes in batches. In a transaction it is an inner one, so that a failure cannot leave half of them to be
   * committed.
   */
  #write<R>(operation: string, work: (run: QueryRun) => Promise<R>): Promise<R> {
    const scope = this.#scope.current;
    const run = (inner: Scope): Promise<R> => QueryRun.during(inner, stateOf(this), work);
    return scope.runWriting(
      `query.${operation}`,
      () => (scope.attempt ? inTransaction(scope, {}, run) : run(scope)),
      this,
    );
  }
}
