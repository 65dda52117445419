import { checkFunction, checkInteger, checkOptions } from "../arguments.js";
import type { Datastore } from "../datastore/datastore.js";
import type { Handle, Transaction } from "../datastore/handle.js";
import type { Page } from "../datastore/queries/bound-query.js";
import { stateOf } from "../datastore/queries/query-builder.js";
import type { Query } from "../datastore/queries/query.js";
import { scopeOf } from "../datastore/reads/lookups.js";
import type { Scope } from "../datastore/scope.js";
import { describe } from "../describe.js";
import { DatastoreError, hasCode, messageOf } from "../errors.js";
import type { KeyId } from "../key/key-parts.js";
import { isWithin, Key, moveKey } from "../key/key.js";
import type { Model, ModelClass } from "../model/model.js";
import type { Registry } from "../model/registry.js";
import { makeKey } from "../schema/identity.js";
import type { ModelSchema } from "../schema/schema.js";
import { checkIfMatch } from "./etag.js";
import { refuseHiddenOrder } from "./hidden-order.js";
import { readCursor, readId, readKey, readLimit, type HttpRequest } from "./parameters.js";
import { notFound } from "./refusal.js";
import type { ScopeOptions } from "./scope-options.js";

/**
 * Where a parameter is, and how it names an entity.
 * @inline
 */
export interface ParameterOptions {
  /** Where the parameter is: in the route, which is the default, or in the query string. */
  readonly from?: "params" | "query";
  /** What the parameter holds: a key string, which is the default, an integer id, or a name. */
  readonly as?: "key" | "id" | "name";
  /** The parent of the entity that an id or a name stands for. If present, it must not be `undefined`. */
  readonly parent?: Key;
  /** Narrows the request's scope to this entity and its descendants. If present, it must not be `undefined`. */
  readonly ancestor?: Key;
}

/**
 * The sizes of page that a request may have.
 * @inline
 */
export interface PagingOptions {
  /** The size of a page when the request names none. The default is 20, or `maxLimit` if that is less. */
  readonly defaultLimit?: number;
  /** A request for more gets this many. The default is 100. */
  readonly maxLimit?: number;
}

/** @internal */
export let registryOf: (scope: RequestScope) => Registry;

/** One request's way into the database. Anyone can forge a key, so each is checked against a model and the scope. */
export class RequestScope {
  readonly #request: HttpRequest;
  readonly #options: ScopeOptions<never>;
  #db: Datastore | undefined;
  #ancestor: Key | undefined;

  /** @internal */
  constructor(request: HttpRequest, options: ScopeOptions<never>) {
    this.#request = request;
    this.#options = options;
  }

  static {
    registryOf = (scope) => scopeOf(scope.#options.db).registry;
  }

  /**
   * The database, confined to the request's namespace. Only includes, and the references that a body sets, are confined
   * to its ancestor too.
   */
  get db(): Datastore {
    return (this.#db ??= confined(this.#options.db.namespace(this.#namespace()), () =>
      this.#requestAncestor(),
    ));
  }

  /**
   * Returns the key in a parameter, and reads nothing. It is a 400 unless the key is of this model's kind, and a 404 if
   * it is out of scope.
   */
  key<T extends Model>(model: ModelClass<T>, parameter: string, options: ParameterOptions = {}): Key<T> {
    checkOptions("A key parameter", options, ["from", "as", "parent", "ancestor"]);
    const { from = "params", as: form = "key" } = options;
    if (from !== "params" && from !== "query")
      throw new DatastoreError(
        "INVALID_ARGUMENT",
        `from must be "params" or "query", got ${describe(from)}.`,
      );
    if (form !== "key" && form !== "id" && form !== "name")
      throw new DatastoreError(
        "INVALID_ARGUMENT",
        `as must be "key", "id" or "name", got ${describe(form)}.`,
      );
    if ("parent" in options && form === "key") {
      throw new DatastoreError(
        "INVALID_ARGUMENT",
        `parent goes with { as: "id" } or { as: "name" }. To confine a key string, pass ancestor.`,
      );
    }
    if ("parent" in options && !(options.parent instanceof Key && options.parent.isComplete))
      throw new DatastoreError(
        "INVALID_ARGUMENT",
        `parent must be a complete Key, got ${describe(options.parent)}.`,
      );
    const ancestors = [
      this.#requestAncestor(),
      "ancestor" in options ? this.#bound(options.ancestor) : undefined,
    ];
    const schema = scopeOf(this.db).registry.schemaOf(model);
    const key = this.#place(
      form === "key"
        ? readKey(this.#request, from, parameter, schema)
        : keyFor(schema, readId(this.#request, from, parameter, schema.kind, form), options.parent),
    );
    if (ancestors.some((ancestor) => ancestor && !isWithin(key, ancestor))) throw notFound();
    return key as Key<T>;
  }

  /**
   * Reads the entity that a parameter names. Besides the checks of `key`, it is a 404 if absent or of another subkind.
   *
   * @example
   * const note = await req.ancestore.load(Note, "note");
   */
  async load<T extends Model>(
    model: ModelClass<T>,
    parameter: string,
    options?: ParameterOptions,
  ): Promise<T> {
    return find(this.db, model, this.key(model, parameter, options));
  }

  /**
   * Loads as `load` does, checks `If-Match` (412), and runs `work`, all in one transaction. If another writer gets in
   * first, all three run again, so the check holds at the moment of the commit.
   *
   * @example
   * await req.ancestore.transaction(Note, "note", (note, tx) => tx.update(note.patchFromJSON(req.body)));
   */
  async transaction<T extends Model, Result>(
    model: ModelClass<T>,
    parameter: string,
    work: (entity: T, tx: Transaction) => Result | Promise<Result>,
    options?: ParameterOptions,
  ): Promise<Result> {
    checkFunction("transaction's third argument", work);
    const key = this.key(model, parameter, options);
    return this.db.transaction(async (tx) => {
      const entity = await find(tx, model, key);
      checkIfMatch(this.#request.headers["if-match"], entity);
      return work(entity, tx);
    });
  }

  /** Reads a model's entities within the request's scope, for the page that `?limit=` and `?cursor=` ask for. */
  page<T extends Model>(model: ModelClass<T>, options?: PagingOptions): Promise<Page<T>>;
  /**
   * Runs a query within the request's scope, for the page that `?limit=` and `?cursor=` ask for. A client can decode a
   * cursor, so an order by a hidden field is a 500.
   *
   * @example
   * res.json(await req.ancestore.page(Query.from(Note).orderBy("text"), { maxLimit: 50 }));
   */
  page<T, Result>(query: Query<T, Result>, options?: PagingOptions): Promise<Page<Result>>;
  async page(source: ModelClass | Query<unknown>, options: PagingOptions = {}): Promise<Page<unknown>> {
    checkOptions("page", options, ["defaultLimit", "maxLimit"]);
    const defaultLimit = checkInteger("defaultLimit", options.defaultLimit ?? 20, 1);
    const maxLimit = checkInteger("maxLimit", options.maxLimit ?? 100, 1);
    if (options.defaultLimit !== undefined && defaultLimit > maxLimit) {
      throw new DatastoreError(
        "INVALID_ARGUMENT",
        `defaultLimit is ${defaultLimit}, and maxLimit is ${maxLimit}. Raise maxLimit.`,
      );
    }
    let query = this.db.query(source as Query<unknown>);
    const state = stateOf(query);
    refuseHiddenOrder(scopeOf(this.db), state);
    const ancestor = this.#requestAncestor();
    if (ancestor) {
      // The query's own ancestor stays where it is the narrower of the two.
      const own = state.ancestor && this.#bound(state.ancestor[0]);
      if (!own || own.isAncestorOf(ancestor)) query = query.ancestor(ancestor);
      else if (!isWithin(own, ancestor)) throw notFound();
    }
    const limit = Math.min(readLimit(this.#request) ?? defaultLimit, maxLimit);
    return query.page({ limit, cursor: readCursor(this.#request) });
  }

  #namespace(): string {
    const { db, namespace } = this.#options;
    if (!namespace) return scopeOf(db).partition.namespace;
    const name: unknown = namespace(this.#request as never);
    // An empty name is the default namespace, and is what a missing header or claim tends to become.
    if (typeof name === "string" && name !== "") return name;
    throw new DatastoreError(
      "INVALID_ARGUMENT",
      `The namespace function must return a name, got ${describe(name)}. Refuse such a request before it gets here.`,
    );
  }

  #requestAncestor(): Key | undefined {
    const { ancestor } = this.#options;
    return ancestor && (this.#ancestor ??= this.#bound(ancestor(this.#request as never)));
  }

  /** An ancestor comes from the server, so a bad one must not pass for the client's `INVALID_KEY`. */
  #bound(ancestor: unknown): Key {
    const scope = scopeOf(this.db);
    try {
      return scope.placeComplete(ancestor, "ancestor");
    } catch (cause) {
      throw new DatastoreError("INVALID_ARGUMENT", `The request has no scope: ${messageOf(cause)}`, {
        cause,
      });
    }
  }

  /** The result carries nothing of the client's but the path. */
  #place(key: Key): Key {
    const scope = scopeOf(this.db);
    try {
      return moveKey(scope.place(key, "A parameter"), scope.partition);
    } catch (error) {
      throw hasCode(error, "INVALID_KEY") || hasCode(error, "LIMIT_EXCEEDED") ? notFound() : error;
    }
  }
}

/** The id is a valid one, so a key that the model cannot have is the route's fault, and not the client's. */
function keyFor(schema: ModelSchema, id: KeyId, parent: Key | undefined): Key {
  try {
    return makeKey(schema, id, parent);
  } catch (cause) {
    // No entity has a key that long.
    if (hasCode(cause, "LIMIT_EXCEEDED")) throw notFound();
    const message = `The options as and parent do not fit the model: ${messageOf(cause)}`;
    throw new DatastoreError("INVALID_ARGUMENT", message, { cause });
  }
}

function confined(view: Datastore, boundary: () => Key | undefined): Datastore {
  return new (view.constructor as unknown as new (scope: Scope) => Datastore)(
    scopeOf(view).with({ boundary }),
  );
}

async function find<T extends Model>(handle: Handle, model: ModelClass<T>, key: Key): Promise<T> {
  const entity = await handle.get(key);
  if (entity instanceof model) return entity;
  throw notFound();
}
