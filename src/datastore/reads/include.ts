/** Gives results the entities that they refer to, or whatever else a function reads for them. */
import { invalidArgument } from "../../arguments.js";
import { describe, quote } from "../../describe.js";
import type { Reader } from "../../engine/engine.js";
import type { DatastoreError } from "../../errors.js";
import { Key, moveKey } from "../../key/key.js";
import { isPlainObject } from "../../key/plain-object.js";
import { LIMITS } from "../../limits.js";
import { Model } from "../../model/model.js";
import { invalidQuery } from "../../query/query-spec.js";
import type { Class } from "../../schema/definition.js";
import type { Fields } from "../../schema/field.js";
import type { ModelSchema } from "../../schema/schema.js";
import { itemType } from "../../schema/value-type.js";
import { withBatchedGets } from "../../store/snapshots/batched-gets.js";
import { SnapshotStore } from "../../store/snapshots/snapshot-store.js";
import { Entity } from "../../value/entity.js";
import { includedFor, includedOf } from "../../value/included.js";
import { reviveAll } from "../hooks.js";
import { QueryBuilder } from "../queries/query-builder.js";
import type { Scope } from "../scope.js";
import { checkChangeable, type Stored } from "../targets.js";
import { Attempt } from "../transactions/attempt.js";
import { getStored } from "./gets.js";

/** Finds one name's value for each of the results. */
type Includer = (results: readonly object[], scope: Scope) => Promise<unknown[]>;

type Finder = (result: object, handle: object) => unknown;

/** Some names and how to find each, checked. */
export class Inclusion {
  readonly #includers: [name: string, includer: Includer][];

  /** @param schemas The models that the results can have, where that is known beforehand. */
  constructor(specs: readonly unknown[], schemas: readonly ModelSchema[]) {
    const owner = schemas.find(({ byField, id }) => byField.has("included") || id?.field === "included");
    if (owner) throw hasItsOwn(owner.class.name);
    this.#includers = specs.flatMap((spec) => {
      if (!isPlainObject(spec))
        throw invalidQuery(`include takes an object such as { author: true }, got ${describe(spec)}.`);
      return Object.entries(spec).map(([name, how]): [string, Includer] => {
        if (name === "__proto__") throw invalidQuery(`include cannot use the name ${quote(name)}.`);
        if (how === true) return [name, follower(name, schemas)];
        if (typeof how === "function") return [name, caller(how as Finder)];
        throw invalidQuery(`include takes true or a function for ${quote(name)}, got ${describe(how)}.`);
      });
    });
  }

  /** All the functions start in one tick, on one snapshot, so their gets share a batch. No result changes if one fails. */
  async addTo(results: readonly object[], outer: Scope, snapshot: Reader, now: number): Promise<void> {
    const taken = results.find((result) => "included" in result && !includedOf(result));
    if (taken) throw hasItsOwn(taken.constructor.name);
    // An include within another goes on with that one's batches.
    const isNested = outer.entityStore instanceof SnapshotStore;
    const store = isNested
      ? undefined
      : new SnapshotStore(outer.entityStore, withBatchedGets(snapshot), now, outer.placement.boundary?.());
    const scope = store ? outer.with({ attempt: new Attempt(store), refusal: "readOnly" }) : outer;
    const finding = allOnceSettled(this.#includers.map(([, includer]) => includer(results, scope)));
    const columns = await finding.finally(() => store?.lifetime.end());
    results.forEach((result, i) => {
      const included = includedFor(result);
      this.#includers.forEach(([name], n) => (included[name] = columns[n]![i]));
    });
  }
}

/** Unlike `Promise.all`, it leaves nothing running when it fails. */
async function allOnceSettled<T>(promises: readonly Promise<T>[]): Promise<T[]> {
  return (await Promise.allSettled(promises)).map((outcome) => {
    if (outcome.status === "rejected") throw outcome.reason;
    return outcome.value;
  });
}

/** For entities that are already in hand, which may be of several models. */
export async function includeIn(scope: Scope, entities: readonly unknown[], spec: unknown): Promise<void> {
  const results = Array.from(entities, (entity) => {
    if (entity instanceof Model || (entity as Partial<Entity> | undefined)?.key instanceof Key)
      return checkChangeable("include", entity as Stored);
    throw invalidArgument(`include takes entities, got ${describe(entity)}.`);
  });
  const classes = new Set(
    results.flatMap((result) => (result instanceof Model ? (result.constructor as Class) : [])),
  );
  const kinds = new Set([...classes].map((model) => scope.registry.schemaOf(model).kind));
  const inclusion = new Inclusion(
    [spec],
    [...kinds].flatMap((kind) => scope.registry.familyOf(kind)),
  );
  const { entityStore } = scope;
  await entityStore.withSnapshot((snapshot) => inclusion.addTo(results, scope, snapshot, entityStore.now()));
}

/** Even from the root handle, a tenant's entity gets a handle on that tenant. */
function caller(find: Finder): Includer {
  return async (results, scope) => {
    const handles = new Map<string | undefined, object>();
    const handleFor = (result: object): object => {
      const namespace = scope.namespace ?? (namespaceOf(result) || undefined);
      if (!handles.has(namespace)) handles.set(namespace, scope.database.handleOn(scope.with({ namespace })));
      return handles.get(namespace)!;
    };
    const values = await allOnceSettled(results.map(async (result) => find(result, handleFor(result))));
    if (values.some((value) => value instanceof QueryBuilder))
      throw invalidQuery("A function in include returned a query. Run it, as with all().");
    return values;
  };
}

/** What `true` is short for: a get of the keys that each result holds. */
function follower(name: string, schemas: readonly ModelSchema[]): Includer {
  const fields = schemas.flatMap(({ byField }) => byField.get(name) ?? []);
  const types = fields.map(({ type }) => itemType(type));
  const mayHoldKeys = types.some(
    (type) => type.sort === "any" || (type.sort === "scalar" && type.name === "key"),
  );
  if (schemas.length > 0 && name.includes("."))
    throw invalidQuery(
      `include takes true for a field, and ${quote(name)} is a path. Give a function that gets its keys.`,
    );
  if (schemas.length > 0 && name !== "parent" && !mayHoldKeys)
    throw invalidQuery(
      `${schemas[0]!.class.name} has no property ${quote(name)} that holds keys, so it cannot be included with true.`,
    );
  const isRuled = fields.some(({ onDelete }) => onDelete);
  const isMany = fields.some(({ type }) => type.sort === "array" && !type.optional);
  return async (results, scope) => {
    const keys: Key[] = [];
    /** Adds a target to those to be read, and says where it is among them. */
    const want = (result: object, target: unknown): number | undefined => {
      if (target === undefined || target === null) return undefined;
      if (!(target instanceof Key)) throw invalidQuery(`${quote(name)} is ${describe(target)}, not a key.`);
      const namespace = target.namespace || (scope.namespace ?? (isRuled ? namespaceOf(result) : ""));
      if (namespace !== (scope.namespace ?? namespace)) return undefined;
      const isPlaced = namespace === target.namespace && target.app === scope.partition.app;
      return keys.push(isPlaced ? target : moveKey(target, { ...scope.partition, namespace })) - 1;
    };
    const places = results.map((result) => {
      const held = name === "parent" ? parentOf(result) : valueIn(result, name);
      if (!Array.isArray(held)) return held == null && isMany ? [] : want(result, held);
      return held.flat(LIMITS.nesting).flatMap((target) => want(result, target) ?? []);
    });
    const found = await reviveAll(scope, await getStored(scope, keys));
    return places.map((place) => {
      if (Array.isArray(place)) return place.flatMap((i) => found[i] ?? []);
      return place === undefined ? undefined : found[place];
    });
  };
}

function namespaceOf(result: object): string {
  const holder = result instanceof Model && !result.hasKey ? result.parent : (result as Stored).key;
  return holder?.namespace ?? "";
}

function parentOf(result: object): Key | undefined {
  return result instanceof Model ? result.parent : (result as Entity).key.parent;
}

function valueIn(result: object, name: string): unknown {
  if (result instanceof Entity) return result.properties[name];
  if (!(result instanceof Model) && !(name in result))
    throw invalidQuery(`${quote(name)} must be selected to be included.`);
  return (result as Fields)[name];
}

function hasItsOwn(name: string): DatastoreError {
  return invalidQuery(`${name} has its own "included", so include cannot be used on it.`);
}
