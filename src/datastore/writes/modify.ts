import { checkFunction, checkOptions } from "../../arguments.js";
import { DatastoreError } from "../../errors.js";
import { invalidKey } from "../../key/key-parts.js";
import type { Key } from "../../key/key.js";
import { assignKey, Model } from "../../model/model.js";
import type { Class } from "../../schema/definition.js";
import { getOne } from "../reads/gets.js";
import type { Scope } from "../scope.js";
import { checkEntity, type Stored } from "../targets.js";
import { inTransaction } from "../transactions/in-transaction.js";
import { applyChange } from "./apply-change.js";
import { saveAll } from "./saves.js";
import { inWriteOrder } from "./write-order.js";

/**
 * The options of `modify`.
 * @inline
 */
export interface ModifyOptions<T> {
  /** The class that the entity must have, since a key does not tell its subkind. One of another is `NOT_FOUND`. */
  readonly model?: (abstract new () => T) | undefined;
  /** Makes the entity if it is absent, and `change` then runs on that. If it has no id, it takes the key. */
  readonly create?: (() => T | Promise<T>) | undefined;
}

export async function modify(
  outer: Scope,
  key: Key,
  change: (entity: Stored) => unknown,
  options: ModifyOptions<Stored>,
): Promise<Stored> {
  checkOptions("modify", options, ["model", "create"]);
  const { create } = options;
  if (create !== undefined) checkFunction("create", create);
  const schema = options.model && outer.registry.schemaOf(options.model);
  const work = async (scope: Scope): Promise<Stored> => {
    const found = await getOne(scope, key);
    const entity = found ?? (create && withKey(scope, await create(), key));
    if (!entity || (schema && !(entity instanceof schema.class))) {
      const fault = entity ? `is not a ${schema!.class.name}` : "does not exist";
      throw new DatastoreError("NOT_FOUND", `${key.toString()} ${fault}, so it cannot be modified.`);
    }
    const result = await applyChange(scope, entity, () => change(entity));
    if (!key.equals(scope.place(result.key, "modify")))
      throw invalidKey(`modify cannot change the key of ${key.toString()}.`);
    await saveAll(scope, found ? "update" : "create", [result]);
    return result;
  };
  // It only waits, and holds no place: its own save takes one, and it runs again if a later write gets in first.
  await inWriteOrder(outer, [key], async () => {});
  return (
    outer.attempt?.modifications.run(key.toString(), () => work(outer)) ?? inTransaction(outer, {}, work)
  );
}

function withKey(scope: Scope, created: Stored, key: Key): Stored {
  if (created instanceof Model && !created.hasKey)
    assignKey(scope.registry.schemaOf(created.constructor as Class), created, { key });
  const own = scope.place(
    (created instanceof Model ? created : checkEntity("create", created)).key,
    "create",
  );
  if (!own.equals(key))
    throw invalidKey(`create must make ${key.toString()}, and it made ${own.toString()}.`);
  return created;
}
