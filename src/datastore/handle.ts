import { checkArray, checkFunction, checkInteger, checkOptions } from "../arguments.js";
import { describe } from "../describe.js";
import { DatastoreError } from "../errors.js";
import { checkText, invalidKey } from "../key/key-parts.js";
import { Key } from "../key/key.js";
import type { Model, ModelClass } from "../model/model.js";
import { makeKey } from "../schema/identity.js";
import { previewDelete, type DeletePreview } from "../store/commits/preview-delete.js";
import type { IdRange } from "../store/id-allocator.js";
import type { Entity } from "../value/entity.js";
import { BoundQuery, type IncludeSpec } from "./queries/bound-query.js";
import { parseText, runGql, runTemplate, type GqlResult, type RunGqlOptions } from "./queries/gql.js";
import type { WithIncluded } from "./queries/include-types.js";
import { everythingIn, QueryBuilder, stateOf, type TypedQuery } from "./queries/query-builder.js";
import type { Known } from "./queries/query-types.js";
import { includeIn } from "./reads/include.js";
import { Lookups, scopeOf } from "./reads/lookups.js";
import type { Scope } from "./scope.js";
import type { Stored } from "./targets.js";
import { afterCommit } from "./transactions/after-commit.js";
import { inTransaction, type TransactionOptions } from "./transactions/in-transaction.js";
import { deleteAll } from "./writes/deletes.js";
import { getOrCreate, type GetOrCreateOptions } from "./writes/get-or-create.js";
import { modify, type ModifyOptions } from "./writes/modify.js";
import type { SaveMode } from "./writes/prepare-save.js";
import { saveAll } from "./writes/saves.js";

/**
 * Reserve `size` ids, or every id up to `max`.
 * @inline
 */
export type AllocateOptions = ({ readonly size: number } | { readonly max: number }) & {
  /** It is checked, and changes nothing: a kind has one counter for all parents. */
  readonly parent?: Key;
};

/**
 * The operations that a database, a namespace and a transaction have in common.
 * A batch may mix kinds, and is atomic. A failed write leaves the database and the instances as they were.
 */
export abstract class Handle extends Lookups {
  /**
   * Inserts an entity, or fails with `ALREADY_EXISTS`. Returns its argument, with the key set.
   *
   * @example
   * const post = await db.create(Post.of({ parent: ada.key, title: "Hello" }));
   */
  create<T extends Model | Entity>(entity: T): Promise<T> {
    return this.#save("create", entity);
  }

  /** Inserts entities in one atomic write, and returns them. If any key is taken, it fails with `ALREADY_EXISTS`. */
  createAll<const T extends readonly (Model | Entity)[]>(entities: T): Promise<[...T]> {
    return this.#saveAll("create", entities);
  }

  /** Replaces a stored entity, or fails with `NOT_FOUND`. Returns its argument. */
  update<T extends Model | Entity>(entity: T): Promise<T> {
    return this.#save("update", entity);
  }

  /** Replaces stored entities in one atomic write, and returns them. If any is absent, it fails with `NOT_FOUND`. */
  updateAll<const T extends readonly (Model | Entity)[]>(entities: T): Promise<[...T]> {
    return this.#saveAll("update", entities);
  }

  /**
   * Inserts an entity, or replaces the one that has its key. Returns its argument, with the key set.
   *
   * @example
   * await db.put(User.of({ name: "ada", email: "ada@example.com" }));
   */
  put<T extends Model | Entity>(entity: T): Promise<T> {
    return this.#save("put", entity);
  }

  /** Inserts or replaces entities in one atomic write, and returns them. If a key comes twice, the last wins. */
  putAll<const T extends readonly (Model | Entity)[]>(entities: T): Promise<[...T]> {
    return this.#saveAll("put", entities);
  }

  /**
   * Returns the stored entity that has this one's key, or its values of `by`, and otherwise creates this one,
   * atomically.
   *
   * @example
   * const { entity, created } = await db.getOrCreate(User.of({ name: "ada", email }), { by: "email" });
   */
  getOrCreate<T extends Model | Entity, By extends string = never>(
    entity: T,
    options?: GetOrCreateOptions<By> & Known<T, By>,
  ): Promise<{ entity: T; created: boolean }> {
    return this.#write(
      "getOrCreate",
      (scope) => getOrCreate(scope, entity, options ?? {}) as Promise<never>,
      entity,
    );
  }

  /**
   * Deletes an entity, given it or its key. It is no error if there is nothing to delete. Children stay; `deleteTree`
   * takes them too.
   */
  delete(target: Model | Entity | Key): Promise<void> {
    return this.#write("delete", (scope) => deleteAll(scope, [target]), target);
  }

  /** Deletes entities in one atomic write. Absent ones are no error, and children stay. */
  deleteAll(targets: readonly (Model | Entity | Key)[]): Promise<void> {
    return this.#write(
      "deleteAll",
      async (scope) => (checkArray("deleteAll", targets), deleteAll(scope, targets)),
      targets,
    );
  }

  /**
   * Tells what the `onDelete` rules would do to other entities if this one were deleted now. It fails as the delete
   * would, with `REFERENCED`.
   */
  previewDelete(key: Key): Promise<DeletePreview> {
    const scope = scopeOf(this).current;
    return scope.run(
      "previewDelete",
      async () => previewDelete(scope.entityStore, scope.placeComplete(key, "previewDelete")),
      key,
    );
  }

  /** Deletes an entity and its descendants of every kind, and returns how many. Atomic only in a transaction. */
  async deleteTree(key: Key): Promise<number> {
    // Descendants go first, so that an interrupted delete leaves no orphans.
    return this.query()
      .ancestor(scopeOf(this).placeComplete(key, "deleteTree"))
      .orderBy("key", "desc")
      .deleteAll();
  }

  /**
   * Reads an entity of `model`, lets `change` alter it, and writes it, all atomically. One of another subkind is
   * `NOT_FOUND`, and so is an absent one unless there is a `create`.
   * `change` runs again on a fresh instance if another writer gets in first.
   *
   * @example
   * await db.modify(key, (dog) => dog.tricks.push("sit"), { model: Dog });
   */
  modify<T extends Model>(
    key: Key,
    change: (entity: T) => unknown,
    options: ModifyOptions<T> & { readonly model: ModelClass<T> },
  ): Promise<T>;
  /**
   * Reads an entity, lets `change` alter it, and writes it, all atomically. Returns the entity, or fails with
   * `NOT_FOUND` unless there is a `create`. `change` runs again on a fresh instance if another writer gets in first.
   *
   * @example
   * await db.modify(User.key("ada"), (user) => user.visits++);
   */
  modify<T extends Model | Entity>(
    key: Key<T>,
    change: (entity: T) => unknown,
    options?: ModifyOptions<T>,
  ): Promise<T>;
  /**
   * Reads the entity of an untyped key, lets `change` alter it, and writes it, all atomically. Returns the entity, or
   * fails with `NOT_FOUND`. `change` runs again on a fresh instance if another writer gets in first.
   */
  modify(key: Key, change: (entity: Model | Entity) => unknown): Promise<Model | Entity>;
  modify(key: Key, change: (entity: never) => unknown, options: ModifyOptions<Stored> = {}): Promise<Stored> {
    return this.#write(
      "modify",
      async (scope) => {
        checkFunction("modify's second argument", change);
        return modify(
          scope,
          scope.placeComplete(key, "modify"),
          change as (entity: Stored) => unknown,
          options,
        );
      },
      key,
    );
  }

  /**
   * Starts a query on a model, whose paths are field names. Nothing is read until a call such as `all` or `page`.
   *
   * @example
   * const top = await db.query(Post).where("status", "=", "live").orderBy("score", "desc").limit(10).all();
   */
  query<T extends Model>(model: ModelClass<T>): BoundQuery<T>;
  /** Binds a `Query` to this handle, to run it or to build on it. */
  query<T, Result>(query: TypedQuery<T, Result>): BoundQuery<T, Result>;
  /** Starts a query on a kind by its name. Paths are stored names, and the compiler does not check them. */
  query<T = Entity>(kind: string): BoundQuery<T>;
  /** Starts a query that covers every kind, and can filter and sort only by key. Give it an ancestor. */
  query(): BoundQuery<Model | Entity>;
  query(...given: unknown[]): unknown {
    const source = given[0] as ModelClass | QueryBuilder<unknown> | string | undefined;
    if (source instanceof QueryBuilder) return new BoundQuery(scopeOf(this), stateOf(source));
    // An argument that is undefined by mistake must not come to mean every kind.
    return new BoundQuery(scopeOf(this), everythingIn(given.length === 0 ? undefined : (source ?? "")));
  }

  /**
   * Gives entities that are already in hand an `included`, as a query's `include` does, and returns them.
   *
   * @example
   * for (const { included } of await db.include(posts, { author: true })) console.log(included.author?.name);
   */
  include<T extends object, const Spec extends IncludeSpec<T, Spec>>(
    entities: readonly T[],
    spec: Spec,
  ): Promise<WithIncluded<T, Spec>[]>;
  /**
   * Gives an entity that is already in hand an `included`, as a query's `include` does, and returns it.
   *
   * @example
   * const { included } = await db.include(post, { author: true });
   */
  include<T extends Model | Entity, const Spec extends IncludeSpec<T, Spec>>(
    entity: T,
    spec: Spec,
  ): Promise<WithIncluded<T, Spec>>;
  include(given: object, spec: unknown): Promise<unknown> {
    const scope = scopeOf(this).current;
    return scope.run(
      "include",
      async () => (await includeIn(scope, Array.isArray(given) ? given : [given], spec), given),
    );
  }

  /**
   * Runs GQL, as a template tag whose values are bound and never spliced in. The result is entities, keys for
   * `SELECT __key__`, one object for aggregates, or one `Explanation` for `EXPLAIN`. `T` says which to expect.
   *
   * @example
   * const posts = await db.gql<Post>`SELECT * FROM Post WHERE score > ${least} LIMIT 10`;
   */
  gql<T = Model | Entity>(pieces: TemplateStringsArray, ...values: unknown[]): Promise<T[]> {
    const scope = scopeOf(this).current;
    return scope.run("gql", () => runTemplate(scope, pieces, values) as Promise<T[]>);
  }

  /**
   * Runs GQL that is known only at run time, as in a console. The result says what sort it is.
   *
   * @example
   * const result = await db.runGql(typed, { bindings: { who: "ada" } });
   * if (result.type === "query") show(await result.query.page({ limit: 50 }));
   */
  runGql(text: string, options: RunGqlOptions = {}): Promise<GqlResult> {
    const scope = scopeOf(this).current;
    return scope.run("runGql", async () => {
      checkOptions("runGql", options, ["bindings"], "INVALID_QUERY");
      return runGql(scope, parseText("runGql", scope, text, options.bindings));
    });
  }

  /** Reserves ids that will never be handed out again, for any parent or namespace. Both ends are included. */
  allocateIds(model: ModelClass | string, options: AllocateOptions): Promise<IdRange> {
    return this.#write(
      "allocateIds",
      async (scope) => {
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
      },
      model,
    );
  }

  /**
   * Runs `work` on one snapshot, and commits its writes atomically if nothing that it read has changed. Otherwise
   * `work` runs again, so it should have no other effects. Within a transaction, this joins it.
   *
   * @example
   * await db.transaction(async (tx) => {
   *   const [from, to] = await tx.getAll([Account.key("ada"), Account.key("bob")]);
   *   if (!from || !to || from.balance < 10) throw new Error("Cannot transfer.");
   *   from.balance -= 10;
   *   to.balance += 10;
   *   await tx.putAll([from, to]);
   * });
   */
  transaction<T>(work: (tx: Transaction) => T | Promise<T>, options: TransactionOptions = {}): Promise<T> {
    return this.#write("transaction", async (outer) => {
      checkFunction("transaction's first argument", work);
      return inTransaction(outer, options, async (scope) => work(new Transaction(scope)));
    });
  }

  /**
   * Runs `effect` once the outermost transaction has committed, and never for a run that is retried or rolled back.
   * Outside a transaction it runs at once. A throw goes to `Datastore.open({ onError })`.
   */
  afterCommit(effect: () => unknown): void {
    checkFunction("afterCommit's argument", effect);
    const own = scopeOf(this);
    const scope = (!own.attempt && own.database.enclosing.current) || own;
    if (scope.attempt && scope.entityStore.lifetime.ended) throw scope.entityStore.lifetime.endedError();
    void afterCommit(scope, [effect]);
  }

  /** The namespace that this handle is confined to. The root handle has none. */
  get namespaceName(): string | undefined {
    return scopeOf(this).namespace;
  }

  /**
   * Returns a view that places keys with no namespace in this one, and refuses keys of any other.
   *
   * @example
   * const posts = await db.namespace("acme").query(Post).all();
   */
  namespace(name: string): this {
    const { namespace } = scopeOf(this);
    Key.of("Namespace", 1, { namespace: checkText("A namespace", name) });
    if (namespace !== undefined && name !== namespace) {
      throw invalidKey(
        `This handle is confined to a namespace, so it cannot reach ${describe(name)}. Use the root handle.`,
      );
    }
    return new (this.constructor as new (scope: Scope) => this)(scopeOf(this).with({ namespace: name }));
  }

  #save<T extends Stored>(mode: SaveMode, entity: T): Promise<T> {
    return this.#write(mode, async (scope) => (await saveAll(scope, mode, [entity]), entity), entity);
  }

  #saveAll<T extends readonly Stored[]>(mode: SaveMode, entities: T): Promise<[...T]> {
    return this.#write(
      `${mode}All`,
      async (scope) => {
        checkArray(`${mode}All`, entities);
        await saveAll(scope, mode, entities);
        return entities as unknown as [...T];
      },
      entities,
    );
  }

  #write<T>(operation: string, work: (scope: Scope) => Promise<T>, subject?: unknown): Promise<T> {
    const scope = scopeOf(this).current;
    return scope.runWriting(operation, () => work(scope), subject);
  }
}

/** The handle that a transaction's callback gets. It throws `CLOSED` once the callback has ended. */
export class Transaction extends Handle {
  /** @internal */
  static on(scope: Scope): Transaction {
    return new Transaction(scope);
  }
}
