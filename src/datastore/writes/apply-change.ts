import { isDeepStrictEqual } from "node:util";
import { invalidArgument } from "../../arguments.js";
import { invalidKey } from "../../key/key-parts.js";
import { isPlainObject } from "../../key/plain-object.js";
import { Model } from "../../model/model.js";
import type { Class } from "../../schema/definition.js";
import type { Fields } from "../../schema/field.js";
import { shapeOf } from "../../schema/shape.js";
import { EditWatch } from "../edits/edit-watch.js";
import type { Scope } from "../scope.js";
import type { Stored } from "../targets.js";

/** A callback changes the entity in place, or returns another instance of its class to take its place. */
export async function applyChange<T extends Stored>(
  scope: Scope,
  entity: T,
  callback: () => unknown,
): Promise<T> {
  const watch = new EditWatch([entity]);
  const returned = await callback();
  if (typeof returned !== "object" || returned === null) return entity;
  if (returned.constructor === entity.constructor) {
    if (entity.key.equals(scope.place((returned as T).key, "A replacement"))) return returned as T;
    throw invalidKey(`${entity.key.toString()} cannot be replaced by an entity with another key.`);
  }
  if (
    !watch.holds(returned) &&
    isChangedCopy(entity, returned, scope.registry.strict) &&
    watch.edits().length === 0
  ) {
    throw invalidArgument(
      `The callback returned a changed copy of ${entity.key.toString()}, which would not be stored. Assign to the entity itself.`,
    );
  }
  return entity;
}

/** A copy has most of the entity's fields. An object with fewer may be the callback's own result, unless models are strict. */
function isChangedCopy(entity: Stored, returned: object, strict: boolean): boolean {
  if (
    !(returned instanceof Model
      ? returned.hasKey && returned.key.equals(entity.key)
      : isPlainObject(returned))
  )
    return false;
  const isWhole = entity instanceof Model || "properties" in returned;
  const own = (isWhole ? entity : entity.properties) as unknown as Fields;
  const held = Object.keys(own).filter((name) => own[name] !== undefined);
  if (!strict && held.filter((name) => name in returned).length * 2 <= held.length) return false;
  const declared = entity instanceof Model ? shapeOf(entity.constructor as Class).byField : undefined;
  return Object.entries(returned).some(
    ([name, value]) => (declared?.has(name) ?? true) && !isDeepStrictEqual(value, own[name]),
  );
}
