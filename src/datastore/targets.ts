/** What an operation can be given to write, fill or delete. */
import { describe } from "../describe.js";
import { DatastoreError } from "../errors.js";
import { Key } from "../key/key.js";
import type { Model } from "../model/model.js";
import { Entity } from "../value/entity.js";
import { isPlainObject } from "../value/value.js";

export type Stored = Model | Entity;

/** An `Entity`, or any object of its shape. */
export function checkEntity(what: string, value: unknown): Entity {
  const { key, properties } = ((typeof value === "object" && value) as Partial<Entity>) || {};
  if (key instanceof Key && isPlainObject(properties)) return value as Entity;
  if (value instanceof Entity) {
    const fault =
      key instanceof Key
        ? `properties must be a plain object, got ${describe(properties)}`
        : `key must be a Key, got ${describe(key)}`;
    throw new DatastoreError("INVALID_ARGUMENT", `An Entity's ${fault}.`);
  }
  const advice = Array.isArray(value)
    ? ` Use ${what}All for an array.`
    : " Make one with Model.of(values) or new Entity(key, properties).";
  throw new DatastoreError(
    "INVALID_ARGUMENT",
    `${what} takes a model instance or an Entity, got ${describe(value)}.${advice}`,
  );
}

/** A write sets fields only once it has committed, which is too late to find that it cannot. */
export function checkChangeable(what: string, target: Stored): Stored {
  if (typeof target !== "object" || target === null || Array.isArray(target) || !Object.isFrozen(target))
    return target;
  throw new DatastoreError(
    "INVALID_ARGUMENT",
    `${what} changes its argument, so it cannot take a frozen one.`,
  );
}
