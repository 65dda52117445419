import type { Model, ModelClass } from "../../model/model.js";
import type { Class } from "../../schema/definition.js";
import type { Entity } from "../../value/entity.js";
import type { IncludeSpec } from "./bound-query.js";
import type { WithIncluded } from "./include-types.js";
import { everythingIn, TypedQuery, type QueryState } from "./query-builder.js";
import type { Path, Selection } from "./query-types.js";

/** An immutable query that is tied to no database. Run it with `db.query(query)`. */
export class Query<T = Model | Entity, Result = T> extends TypedQuery<T, Result> {
  /**
   * Starts a query on a model, whose paths are field names.
   *
   * @example
   * const live = Query.from(Post).where("status", "=", "live");
   * const posts = await db.query(live).all();
   */
  static from<T extends Model>(model: ModelClass<T>): Query<T>;
  /** Starts a query on a kind by its name. Paths are stored names, and the compiler does not check them. */
  static from<T = Entity>(kind: string): Query<T>;
  static from(source: Class | string): Query<unknown> {
    return new Query(everythingIn(source ?? ""));
  }

  /** Makes each result a plain object that holds the key and these properties. Whole entities are still read. */
  select<P extends Path<T> | "key">(...properties: P[]): Query<T, Selection<T, P>> {
    return this.with("select", properties) as unknown as Query<T, never>;
  }

  /**
   * Gives each result an `included`. `true` gets the key or keys in that property, or the `parent`. A function gets the
   * result and a handle on the query's snapshot. The gets of all of them go to the engine together.
   */
  include<const Spec extends IncludeSpec<Result, Spec>>(spec: Spec): Query<T, WithIncluded<Result, Spec>> {
    return this.including(spec) as unknown as Query<T, never>;
  }

  /** @internal */
  protected derive(state: QueryState): Query<T, Result> {
    return new Query(state);
  }
}
