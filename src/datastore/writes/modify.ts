import { isDeepStrictEqual } from "node:util";
import { checkOptions, invalidArgument } from "../../arguments.js";
import { DatastoreError } from "../../errors.js";
import { invalidKey } from "../../key/key-parts.js";
import type { Key } from "../../key/key.js";
import { isPlainObject } from "../../key/plain-object.js";
import { Model, type ModelClass } from "../../model/model.js";
import type { Class } from "../../schema/definition.js";
import type { Fields } from "../../schema/field.js";
import { shapeOf } from "../../schema/shape.js";
import { EditWatch } from "../edits.js";
import { getOne } from "../reads/gets.js";
import type { Scope } from "../scope.js";
import type { Stored } from "../targets.js";
import { inTransaction } from "../transactions/in-transaction.js";
import { saveAll } from "./saves.js";
import { inWriteOrder } from "./write-order.js";

export interface ModifyOptions<T extends Model> {
  /** A key does not tell its subkind. With this, an entity of another one is `NOT_FOUND`. */
  readonly model?: ModelClass<T> | undefined;
}

export async function modify(
  outer: Scope,
  key: Key,
  change: (entity: Stored) => unknown,
  options: ModifyOptions<Model>,
): Promise<Stored> {
  checkOptions("modify", options, ["model"]);
  const schema = options.model && outer.registry.schemaOf(options.model);
  const work = async (scope: Scope): Promise<Stored> => {
    const entity = await getOne(scope, key);
    if (!entity || (schema && !(entity instanceof schema.class))) {
      const fault = entity ? `is not a ${schema!.class.name}` : "does not exist";
      throw new DatastoreError("NOT_FOUND", `${key.toString()} ${fault}, so it cannot be modified.`);
    }
    const result = await applyChange(scope, entity, () => change(entity));
    if (!key.equals(scope.place(result.key, "modify")))
      throw invalidKey(`modify cannot change the key of ${key.toString()}.`);
    await saveAll(scope, "update", [result]);
    return result;
  };
  // It only waits, and holds no place: its own save takes one, and it runs again if a later write gets in first.
  await inWriteOrder(outer, [key], async () => {});
  return (
    outer.attempt?.modifications.run(key.toString(), () => work(outer)) ?? inTransaction(outer, {}, work)
  );
}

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
  if (!watch.holds(returned) && isChangedCopy(entity, returned) && watch.edits().length === 0) {
    throw invalidArgument(
      `The callback returned a changed copy of ${entity.key.toString()}, which would not be stored. Assign to the entity itself.`,
    );
  }
  return entity;
}

function isChangedCopy(entity: Stored, returned: object): boolean {
  const isCopy =
    returned instanceof Model ? returned.hasKey && returned.key.equals(entity.key) : isPlainObject(returned);
  if (!isCopy) return false;
  const own: Fields =
    entity instanceof Model ? (entity as unknown as Fields) : { ...entity.properties, ...entity };
  const declared = entity instanceof Model ? shapeOf(entity.constructor as Class).byField : undefined;
  return Object.entries(returned).some(
    ([name, value]) => (declared?.has(name) ?? true) && !isDeepStrictEqual(value, own[name]),
  );
}
