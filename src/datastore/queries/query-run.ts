import type { Reader } from "../../engine/engine.js";
import { KEY } from "../../indexes/kind-entry.js";
import type { CheckedQuery } from "../../query/check/checked-query.js";
import type { QueryContext } from "../../query/query-context.js";
import { findHits } from "../../query/run/execute.js";
import type { Hit } from "../../query/run/source.js";
import type { OpenQuery } from "../../store/entity-store.js";
import { reviveAll } from "../hooks.js";
import { Inclusion } from "../reads/include.js";
import type { Scope } from "../scope.js";
import type { QueryState } from "./query-builder.js";
import { QueryTranslation } from "./query-translation.js";
import { project, select } from "./selection.js";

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

  async collect<Result>(most = Infinity): Promise<Result[]> {
    const query = most < this.query.limit ? { ...this.query, limit: most } : this.query;
    const results: object[] = [];
    for await (const batch of await findHits(query, this.context))
      results.push(...(await this.resultsOf(batch)));
    return this.finish(results);
  }

  async resultsOf(hits: readonly Hit[]): Promise<object[]> {
    const { scope, context } = this;
    const { select: paths, literal } = this.state as QueryState & { select?: string[] };
    if (literal && paths?.every((path) => path === KEY)) return hits.map(({ path }) => context.keyOf(path));
    await context.load(hits);
    const entities = hits.map(({ entity }) => entity!);
    if (!paths) return reviveAll(scope, entities);
    if (literal) return entities.map((entity) => project(entity, paths));
    // An entity's own subkind may hide more than the class that was queried.
    return entities.map((entity) =>
      select(entity, paths, this.translation.schema && scope.registry.schemaFor(entity)),
    );
  }

  /** Adds what is to be included, for all the results together. */
  finish<Result>(results: object[]): Result[] | Promise<Result[]> {
    const included = this.inclusion?.addTo(results, this.scope, this.snapshot, this.context.now);
    return included ? included.then(() => results as Result[]) : (results as Result[]);
  }
}
