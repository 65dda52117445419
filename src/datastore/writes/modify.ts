import { DatastoreError } from "../../errors.js";
import { invalidKey } from "../../key/key-parts.js";
import type { Key } from "../../key/key.js";
import { getOne } from "../reads/gets.js";
import type { Scope } from "../scope.js";
import type { Stored } from "../targets.js";
import { inTransaction } from "../transactions/in-transaction.js";
import { saveAll } from "./saves.js";

export function modify(outer: Scope, key: Key, change: (entity: Stored) => unknown): Promise<Stored> {
  const work = async (scope: Scope): Promise<Stored> => {
    const entity = await getOne(scope, key);
    if (!entity)
      throw new DatastoreError("NOT_FOUND", `${key.toString()} does not exist, so it cannot be modified.`);
    const result = changed(scope, entity, await change(entity));
    if (!key.equals(scope.place(result.key, "modify")))
      throw invalidKey(`modify cannot change the key of ${key.toString()}.`);
    await saveAll(scope, "update", [result]);
    return result;
  };
  return (
    outer.attempt?.modifications.run(key.toString(), () => work(outer)) ?? inTransaction(outer, {}, work)
  );
}

/** A callback changes the entity in place, or returns another instance of its class to take its place. */
export function changed<T extends Stored>(scope: Scope, entity: T, returned: unknown): T {
  if ((returned as object | undefined)?.constructor !== entity.constructor) return entity;
  if (entity.key.equals(scope.place((returned as T).key, "A replacement"))) return returned as T;
  throw invalidKey(`${entity.key.toString()} cannot be replaced by an entity with another key.`);
}
