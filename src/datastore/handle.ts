import { checkArray, checkFunction, checkInteger, checkOptions } from "../arguments.js";
import { describe } from "../describe.js";
import { DatastoreError } from "../errors.js";
import { checkText, invalidKey } from "../key/key-parts.js";
import { Key } from "../key/key.js";
import type { Model, ModelClass } from "../model/model.js";
import { makeKey } from "../schema/identity.js";
import type { IdRange } from "../store/id-allocator.js";
import type { TransactionOptions } from "../store/transactions/run-transaction.js";
import type { Entity } from "../value/entity.js";
import { reviveAll } from "./hooks.js";
import { BoundQuery } from "./queries/bound-query.js";
import { runTemplate } from "./queries/gql.js";
import type { Operand, Path } from "./queries/query-types.js";
import { everythingIn, QueryBuilder, stateOf, type Query } from "./queries/query.js";
import { getBy, getOne, getStored, type ReadOptions } from "./reads/gets.js";
import { loadAll } from "./reads/loads.js";
import { Scope } from "./scope.js";
import type { Stored } from "./targets.js";
import { inTransaction } from "./transactions/in-transaction.js";
import { deleteAll } from "./writes/deletes.js";
import { modify, type ModifyOptions } from "./writes/modify.js";
import type { SaveMode } from "./writes/prepare-save.js";
import { saveAll } from "./writes/saves.js";

/** What a key leads to: its model, or for an untyped key whatever is stored there. */
export type Loaded<T> = unknown extends T ? Model | Entity : T;

/** Reserve `size` ids, or every id up to `max`. */
export type AllocateOptions = ({ readonly size: number } | { readonly max: number }) & {
  readonly parent?: Key;
};

/** @internal */
export let scopeOf: (handle: Handle) => Scope;

/**
 * The operations that a database, a namespace and a transaction have in common.
 * A batch may mix kinds, and is atomic. A failed write leaves the database and the instances as they were.
 */
export abstract class Handle {
  readonly #scope: Scope;

  protected constructor();
  /** @internal */
  protected constructor(scope: Scope);
  protected constructor(scope?: Scope) {
    this.#scope = scope!;
  }

  static {
    scopeOf = (handle) => handle.#scope;
  }

  /** Inserts, or fails with `ALREADY_EXISTS`. Returns its argument, with the key set. */
  create<T extends Model | Entity>(entity: T): Promise<T> {
    return this.#save("create", entity);
  }

  createAll<const T extends readonly (Model | Entity)[]>(entities: T): Promise<[...T]> {
    return this.#saveAll("create", entities);
  }

  /** Replaces, or fails with `NOT_FOUND`. */
  update<T extends Model | Entity>(entity: T): Promise<T> {
    return this.#save("update", entity);
  }

  updateAll<const T extends readonly (Model | Entity)[]>(entities: T): Promise<[...T]> {
    return this.#saveAll("update", entities);
  }

  /** Inserts or replaces. */
  put<T extends Model | Entity>(entity: T): Promise<T> {
    return this.#save("put", entity);
  }

  putAll<const T extends readonly (Model | Entity)[]>(entities: T): Promise<[...T]> {
    return this.#saveAll("put", entities);
  }

  get<T extends Model | Entity>(key: Key<T>, options?: ReadOptions): Promise<T | undefined>;
  get(key: Key, options?: ReadOptions): Promise<Model | Entity | undefined>;
  get(key: Key, options?: ReadOptions): Promise<Stored | undefined> {
    const scope = this.#scope.current;
    return scope.run("get", () => getOne(scope, scope.placeComplete(key, "get"), options));
  }

  /** In the order of the keys, with `undefined` where there is nothing. A repeated key gives separate instances. */
  getAll<const Keys extends readonly Key[]>(
    keys: Keys,
    options?: ReadOptions,
  ): Promise<{
    -readonly [I in keyof Keys]: (Keys[I] extends Key<infer T> ? Loaded<T> : never) | undefined;
  }> {
    const scope = this.#scope.current;
    return scope.run("getAll", async () => {
      checkArray("getAll", keys);
      const placed = Array.from(keys, (key) => scope.placeComplete(key, "getAll"));
      return reviveAll(scope, await getStored(scope, placed, options)) as never;
    });
  }

  has(key: Key, options?: ReadOptions): Promise<boolean> {
    const scope = this.#scope.current;
    return scope.run(
      "has",
      async () => (await getStored(scope, [scope.placeComplete(key, "has")], options))[0] !== undefined,
    );
  }

  /** Finds the entity that has a value of a unique property. */
  getBy<T extends Model, P extends Path<T>>(
    model: ModelClass<T>,
    property: P,
    value: Operand<T, P, "<">,
    options?: ReadOptions,
  ): Promise<T | undefined> {
    const scope = this.#scope.current;
    return scope.run("getBy", () => getBy(scope, model, property, value, options) as Promise<T | undefined>);
  }

  /** Fills an instance in place, from its key, its id or its `@CacheId()`. Fails with `NOT_FOUND`. */
  load<T extends Model | Entity>(entity: T, options?: ReadOptions): Promise<T> {
    const scope = this.#scope.current;
    return scope.run("load", async () => (await loadAll(scope, [entity], options), entity));
  }

  loadAll<const T extends readonly (Model | Entity)[]>(entities: T, options?: ReadOptions): Promise<[...T]> {
    const scope = this.#scope.current;
    return scope.run("loadAll", async () => {
      checkArray("loadAll", entities);
      await loadAll(scope, entities, options);
      return entities as unknown as [...T];
    });
  }

  /** It is no error if there is nothing to delete. Children stay; `deleteTree` takes them too. */
  delete(target: Model | Entity | Key): Promise<void> {
    return this.#write("delete", (scope) => deleteAll(scope, [target]));
  }

  deleteAll(targets: readonly (Model | Entity | Key)[]): Promise<void> {
    return this.#write(
      "deleteAll",
      async (scope) => (checkArray("deleteAll", targets), deleteAll(scope, targets)),
    );
  }

  /** Deletes an entity and its descendants of every kind, and returns how many. Atomic only in a transaction. */
  async deleteTree(key: Key): Promise<number> {
    // Descendants go first, so that an interrupted delete leaves no orphans.
    return this.query()
      .ancestor(this.#scope.placeComplete(key, "deleteTree"))
      .orderBy("key", "desc")
      .deleteAll();
  }

  /**
   * Reads an entity, lets `change` alter it, and writes it, all atomically. Fails with `NOT_FOUND`.
   * `change` runs again on a fresh instance if another writer gets in first.
   */
  modify<T extends Model>(
    key: Key,
    change: (entity: T) => unknown,
    options: ModifyOptions<T> & { readonly model: ModelClass<T> },
  ): Promise<T>;
  modify<T extends Model | Entity>(key: Key<T>, change: (entity: T) => unknown): Promise<T>;
  modify(key: Key, change: (entity: Model | Entity) => unknown): Promise<Model | Entity>;
  modify(key: Key, change: (entity: never) => unknown, options: ModifyOptions<Model> = {}): Promise<Stored> {
    return this.#write("modify", async (scope) => {
      checkFunction("modify's second argument", change);
      return modify(
        scope,
        scope.placeComplete(key, "modify"),
        change as (entity: Stored) => unknown,
        options,
      );
    });
  }

  /** With no argument, the query covers every kind. Give it an ancestor. */
  query<T extends Model>(model: ModelClass<T>): BoundQuery<T>;
  query<T, Result>(query: Query<T, Result>): BoundQuery<T, Result>;
  query<T = Entity>(kind: string): BoundQuery<T>;
  query(): BoundQuery<Model | Entity>;
  query(...given: unknown[]): unknown {
    const source = given[0] as ModelClass | Query | string | undefined;
    if (source instanceof QueryBuilder) return new BoundQuery(this.#scope, stateOf(source));
    // An argument that is undefined by mistake must not come to mean every kind.
    return new BoundQuery(this.#scope, everythingIn(given.length === 0 ? undefined : (source ?? "")));
  }

  /**
   * Runs GQL, as a template tag whose values are bound and never spliced in. The result is entities, keys for
   * `SELECT __key__`, one object for aggregates, or one `Explanation` for `EXPLAIN`. `T` says which to expect.
   */
  gql<T = Model | Entity>(pieces: TemplateStringsArray, ...values: unknown[]): Promise<T[]> {
    const scope = this.#scope.current;
    return scope.run("gql", () => runTemplate(scope, pieces, values) as Promise<T[]>);
  }

  /** Reserves ids that will never be handed out again, for any parent or namespace. Both ends are included. */
  allocateIds(model: ModelClass | string, options: AllocateOptions): Promise<IdRange> {
    return this.#write("allocateIds", async (scope) => {
      if (scope.attempt) {
        throw new DatastoreError(
          "INVALID_ARGUMENT",
          "allocateIds cannot be rolled back, so it is refused in a transaction. Call it before.",
        );
      }
      checkOptions("allocateIds", options, ["size", "max", "parent"]);
      const { size, max, parent } = options as { size?: number; max?: number; parent?: Key };
      if ((size === undefined) === (max === undefined))
        throw new DatastoreError("INVALID_ARGUMENT", "allocateIds takes either size or max.");
      const schema = typeof model === "string" ? undefined : scope.registry.schemaOf(model);
      const { kind } = schema ?? Key.of(model as string);
      if (parent !== undefined) scope.placeComplete(parent, "allocateIds");
      if (parent !== undefined && schema) makeKey(schema, undefined, parent);
      const { ids } = scope.database.store;
      return size === undefined
        ? ids.reserveUpTo(kind, checkInteger("max", max, 1))
        : ids.reserve(kind, checkInteger("size", size, 1));
    });
  }

  /**
   * Runs `work` on one snapshot, and commits its writes atomically if nothing that it read has changed.
   * Otherwise `work` runs again, so it should have no other effects. Within a transaction, this joins it.
   */
  transaction<T>(work: (tx: Transaction) => T | Promise<T>, options: TransactionOptions = {}): Promise<T> {
    return this.#write("transaction", async (outer) => {
      checkFunction("transaction's first argument", work);
      return inTransaction(outer, options, async (scope) => work(new Transaction(scope)));
    });
  }

  /** A view that places keys with no namespace in this one, and refuses keys of any other. */
  namespace(name: string): this {
    const { database, namespace, attempt, refusal } = this.#scope;
    Key.of("Namespace", 1, { namespace: checkText("A namespace", name) });
    if (namespace !== undefined && name !== namespace) {
      throw invalidKey(
        `This handle is confined to a namespace, so it cannot reach ${describe(name)}. Use the root handle.`,
      );
    }
    return new (this.constructor as new (scope: Scope) => this)(new Scope(database, name, attempt, refusal));
  }

  #save<T extends Stored>(mode: SaveMode, entity: T): Promise<T> {
    return this.#write(mode, async (scope) => (await saveAll(scope, mode, [entity]), entity));
  }

  #saveAll<T extends readonly Stored[]>(mode: SaveMode, entities: T): Promise<[...T]> {
    return this.#write(`${mode}All`, async (scope) => {
      checkArray(`${mode}All`, entities);
      await saveAll(scope, mode, entities);
      return entities as unknown as [...T];
    });
  }

  #write<T>(operation: string, work: (scope: Scope) => Promise<T>): Promise<T> {
    const scope = this.#scope.current;
    return scope.runWriting(operation, () => work(scope));
  }
}

/** The handle that a transaction's callback gets. It throws `CLOSED` once the callback has ended. */
export class Transaction extends Handle {}
