import type { Reader } from "../../engine/engine.js";
import { KEY } from "../../indexes/kind-entry.js";
import type { CheckedQuery } from "../../query/check/checked-query.js";
import type { Located, QueryContext } from "../../query/query-context.js";
import { findHits } from "../../query/run/execute.js";
import type { Hit } from "../../query/run/source.js";
import type { OpenQuery } from "../../store/entity-store.js";
import { reviveAll } from "../hooks.js";
import { Inclusion } from "../reads/include.js";
import type { Scope } from "../scope.js";
import type { QueryState } from "./query-builder.js";
import { QueryTranslation } from "./query-translation.js";
import { project, select, selectStored } from "./selection.js";

/** One run of a query: its snapshot, and the way from the hits that it finds to what the caller gets. */
export class QueryRun implements OpenQuery {
  readonly query: CheckedQuery;
  readonly context: QueryContext;
  readonly snapshot: Reader;
  readonly release: () => void;

  private constructor(
    readonly scope: Scope,
    private readonly state: QueryState,
    readonly translation: QueryTranslation,
    private readonly inclusion: Inclusion | undefined,
    opened: OpenQuery,
  ) {
    ({ query: this.query, context: this.context, snapshot: this.snapshot, release: this.release } = opened);
  }

  /** The caller must release it. */
  static async open(scope: Scope, state: QueryState, strict = scope.database.strict): Promise<QueryRun> {
    const translation = new QueryTranslation(scope, state);
    const { spec } = translation;
    const inclusion = state.include && new Inclusion(state.include, scope.registry.familyOf(spec.kind ?? ""));
    const opened = await scope.entityStore.openQuery(spec, { app: scope.database.app, strict });
    return new QueryRun(scope, state, translation, inclusion, opened);
  }

  static async during<R>(
    scope: Scope,
    state: QueryState,
    work: (run: QueryRun) => Promise<R>,
    strict?: boolean,
  ): Promise<R> {
    const run = await QueryRun.open(scope, state, strict);
    try {
      return await work(run);
    } catch (error) {
      throw run.translation.reword(error);
    } finally {
      run.release();
    }
  }

  /**
   * The same for work that has no effects until it has made its last read. That may be tried without a snapshot first.
   */
  static briefly<R>(scope: Scope, state: QueryState, work: (run: QueryRun) => Promise<R>): Promise<R> {
    const { entityStore, database } = scope;
    const reader = state.include ? undefined : entityStore.singleRead();
    if (!reader) return QueryRun.during(scope, state, work);
    const attempt = async (): Promise<R> => {
      const translation = new QueryTranslation(scope, state);
      const opened = entityStore.queryOn(reader, entityStore.catalog, translation.spec, database, () => {});
      return work(new QueryRun(scope, state, translation, undefined, opened));
    };
    return attempt().catch((error: unknown) => {
      if (!reader.isToBlameFor(error)) throw error;
      return QueryRun.during(scope, state, work);
    });
  }

  /** The first batch is turned into results only when the search for a second has ended, as `briefly` needs. */
  async collect<Result>(most = Infinity): Promise<Result[]> {
    const query = most < this.query.limit ? { ...this.query, limit: most } : this.query;
    const results: object[] = [];
    let held: Hit[] = [];
    for await (const batch of await findHits(query, this.context)) {
      if (held.length > 0) results.push(...(await this.resultsOf(held)));
      // The search sizes its next batch by what this one cost.
      if (!this.#isKeysOnly) await this.context.load(batch);
      held = batch;
    }
    const last = await this.resultsOf(held);
    return this.finish(results.length > 0 ? results.concat(last) : last);
  }

  async resultsOf(hits: readonly Located[]): Promise<object[]> {
    const { scope, context } = this;
    const { select: paths, literal } = this.state as QueryState & { select?: string[] };
    if (this.#isKeysOnly) return hits.map(({ path }) => context.keyOf(path));
    await context.load(hits);
    const entities = hits.map(({ entity }) => entity!);
    if (!paths) return reviveAll(scope, entities);
    return entities.map((entity) => {
      // An entity's own subkind may hide more than the class that was queried.
      const schema = scope.registry.schemaFor(entity);
      if (this.translation.schema && !literal) return select(entity, paths, schema);
      return selectStored(entity, schema, (each) =>
        literal ? project(each, paths) : select(each, paths, undefined),
      );
    });
  }

  get #isKeysOnly(): boolean {
    return this.state.literal && (this.state.select?.every((path) => path === KEY) ?? false);
  }

  /** Adds what is to be included, for all the results together. */
  finish<Result>(results: object[]): Result[] | Promise<Result[]> {
    const included = this.inclusion?.addTo(results, this.scope, this.snapshot, this.context.now);
    return included ? included.then(() => results as Result[]) : (results as Result[]);
  }
}
