import { checkArray, checkInteger, checkOptions } from "../../arguments.js";
import { describe } from "../../describe.js";
import { checkText, compareText } from "../../key/key-parts.js";
import type { Key } from "../../key/key.js";
import { isPlainObject } from "../../key/plain-object.js";
import type { Model, ModelClass } from "../../model/model.js";
import { invalidQuery } from "../../query/query-spec.js";
import { indexedPaths } from "../../store/indexed-paths.js";
import { namesInUse, type NameInUse } from "../../store/names-in-use.js";
import type { Entity } from "../../value/entity.js";
import { revive, reviveAll } from "../hooks.js";
import type { Loaded } from "../queries/include-types.js";
import type { Operand, Path } from "../queries/query-types.js";
import type { Scope } from "../scope.js";
import type { Stored } from "../targets.js";
import { getOne, getStored, type ReadOptions } from "./gets.js";
import { loadAll } from "./loads.js";
import { UniqueLookup } from "./unique-lookup.js";

/** @internal */
export let scopeOf: (handle: Lookups) => Scope;

/** The part of a handle that reads without a query. */
export abstract class Lookups {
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

  /**
   * Reads the entity that a key names, as a new instance, or `undefined` if there is none.
   *
   * @example
   * const ada = await db.get(User.key("ada"));
   */
  get<T extends Model | Entity>(key: Key<T>, options?: ReadOptions): Promise<T | undefined>;
  /**
   * Reads the entity that an untyped key names, or `undefined` if there is none. It is an instance of its kind's model,
   * or an `Entity` if the kind has none.
   */
  get(key: Key, options?: ReadOptions): Promise<Model | Entity | undefined>;
  get(key: Key, options?: ReadOptions): Promise<Stored | undefined> {
    const scope = this.#scope.current;
    return scope.run("get", () => getOne(scope, scope.placeComplete(key, "get"), options), key);
  }

  /**
   * Reads several entities, in the order of the keys, with `undefined` where there is nothing. A repeated key gives
   * separate instances.
   */
  getAll<const Keys extends readonly Key[]>(
    keys: Keys,
    options?: ReadOptions,
  ): Promise<{
    -readonly [I in keyof Keys]: (Keys[I] extends Key<infer T> ? Loaded<T> : never) | undefined;
  }> {
    const scope = this.#scope.current;
    return scope.run(
      "getAll",
      async () => {
        checkArray("getAll", keys);
        const placed = Array.from(keys, (key) => scope.placeComplete(key, "getAll"));
        return reviveAll(scope, await getStored(scope, placed, options)) as never;
      },
      keys,
    );
  }

  /** Tells whether an entity with this key exists. */
  has(key: Key, options?: ReadOptions): Promise<boolean> {
    const scope = this.#scope.current;
    return scope.run(
      "has",
      async () => (await getStored(scope, [scope.placeComplete(key, "has")], options))[0] !== undefined,
      key,
    );
  }

  /**
   * Finds the entity that has a value of a unique property, or `undefined`.
   *
   * @example
   * const user = await db.getBy(User, "email", "ada@example.com");
   */
  getBy<T extends Model, P extends Path<T>>(
    model: ModelClass<T>,
    property: P,
    value: Operand<T, P, "<">,
    options?: ReadOptions,
  ): Promise<T | undefined>;
  /**
   * Finds the entity that has the values of a `@Unique`, given as two lists, or `undefined`.
   *
   * @example
   * const article = await db.getBy(Article, ["issue", "page"], [12, 40]);
   */
  getBy<T extends Model, const Paths extends readonly Path<T>[]>(
    model: ModelClass<T>,
    properties: Paths,
    values: { readonly [I in keyof Paths]: Operand<T, Paths[I], "<"> },
    options?: ReadOptions,
  ): Promise<T | undefined>;
  /**
   * Finds the entity that has the values of a unique property or a `@Unique`, given by name, or `undefined`.
   *
   * @example
   * const article = await db.getBy(Article, { issue: 12, page: 40 });
   */
  getBy<T extends Model>(
    model: ModelClass<T>,
    values: { readonly [P in Path<T>]?: Operand<T, P, "<"> },
    options?: ReadOptions,
  ): Promise<T | undefined>;
  getBy(model: ModelClass, ...rest: unknown[]): Promise<Stored | undefined> {
    const scope = this.#scope.current;
    return scope.run(
      "getBy",
      async () => {
        const [by, value, options] = isPlainObject(rest[0])
          ? [Object.keys(rest[0]), Object.values(rest[0]), rest[1]]
          : rest;
        const [paths, values]: unknown[][] = Array.isArray(by) ? [by, value as unknown[]] : [[by], [value]];
        if (!Array.isArray(values) || values.length !== paths!.length)
          throw invalidQuery(`getBy takes one value for each property, got ${describe(values)}.`);
        const lookup = new UniqueLookup(scope, scope.registry.schemaOf(model), paths!, "getBy");
        const stored = await lookup.find(lookup.convert(values), options as ReadOptions | undefined);
        return stored && revive(scope, stored);
      },
      model,
    );
  }

  /** Fills an instance in place, from its key, its id or its `@CacheId()`. Fails with `NOT_FOUND`. */
  load<T extends Model | Entity>(entity: T, options?: ReadOptions): Promise<T> {
    const scope = this.#scope.current;
    return scope.run("load", async () => (await loadAll(scope, [entity], options), entity), entity);
  }

  /**
   * Fills several instances in place, as `load` does, and returns them. If any is absent, it fails with `NOT_FOUND`.
   */
  loadAll<const T extends readonly (Model | Entity)[]>(entities: T, options?: ReadOptions): Promise<[...T]> {
    const scope = this.#scope.current;
    return scope.run(
      "loadAll",
      async () => {
        checkArray("loadAll", entities);
        await loadAll(scope, entities, options);
        return entities as unknown as [...T];
      },
      entities,
    );
  }

  /** Lists the kinds that have entities, in order: in a view those of its namespace, and otherwise those of any. */
  kinds(): Promise<string[]> {
    return this.#namesInUse("kind");
  }

  /** Lists the namespaces that have entities, in order. The default one is `""`, and a view sees only its own. */
  namespaces(): Promise<string[]> {
    return this.#namesInUse("namespace");
  }

  /**
   * Lists the stored paths that a query on a kind can filter and sort by, in order: those that models index, and any
   * other that an entity has a value at. In a view, that entity must be of its namespace.
   */
  properties(kind: string, options: { readonly limit?: number | undefined } = {}): Promise<string[]> {
    const scope = this.#scope.current;
    const { entityStore, namespace } = scope;
    return scope.run("properties", async () => {
      checkOptions("properties", options, ["limit"]);
      const limit = options.limit === undefined ? Infinity : checkInteger("limit", options.limit, 1);
      const paths = await entityStore.withSnapshot(async (snapshot) =>
        indexedPaths(
          snapshot,
          await entityStore.catalogIn(snapshot),
          checkText("A kind", kind),
          namespace,
          limit,
        ),
      );
      return paths.sort(compareText);
    });
  }

  #namesInUse(part: keyof NameInUse): Promise<string[]> {
    const scope = this.#scope.current;
    const { entityStore, namespace } = scope;
    return scope.run(`${part}s`, async () => {
      const names = await entityStore.withSnapshot((snapshot) =>
        namesInUse(snapshot, entityStore.now(), namespace),
      );
      return [...new Set(names.map((name) => name[part]))].sort(compareText);
    });
  }
}
