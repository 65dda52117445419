import { checkBoolean, checkOptions } from "../../arguments.js";
import type { Key } from "../../key/key.js";
import type { Model, ModelClass } from "../../model/model.js";
import { bind, bindingOf } from "../../schema/binding.js";
import type { Properties } from "../../value/value.js";
import { BoundQuery } from "../queries/bound-query.js";
import { everythingIn } from "../queries/query-builder.js";
import type { Scope } from "../scope.js";
import type { Stored } from "../targets.js";
import { inTransaction } from "../transactions/in-transaction.js";
import { CHANGE_BATCH, changeKeys } from "./bulk-changes.js";

/**
 * Changes one entity in place, or returns its replacement. It may run more than once for an entity, each time on a
 * fresh instance.
 * @param undeclared The stored properties that the class does not declare. Delete one to remove it from the entity.
 * @inline
 */
export type Migration<T> = (entity: T, undeclared: Properties) => unknown;

/**
 * The options of `migrate`.
 * @inline
 */
export interface MigrateOptions {
  /** Leave `@UpdatedAt` as it is on the entities that are written. */
  readonly keepUpdatedAt?: boolean | undefined;
}

/** Each batch is a transaction over its own keys, so a concurrent write is either migrated or comes after. */
export async function migrate<T extends Model>(
  scope: Scope,
  model: ModelClass<T>,
  migration: Migration<T>,
  options: MigrateOptions,
): Promise<number> {
  checkOptions("migrate", options, ["keepUpdatedAt"]);
  const rewrite = { keepUpdatedAt: checkBoolean("keepUpdatedAt", options.keepUpdatedAt) ?? false };
  // In a transaction of its own, a listing goes on while `close()` waits for the migration.
  const keysAfter = (last: Key | undefined): Promise<Key[]> =>
    inTransaction(scope, { readOnly: true }, (inner) => {
      const batch = new BoundQuery<unknown>(inner, everythingIn(model)).limit(CHANGE_BATCH);
      return (last ? batch.where("key", ">", last) : batch).keys();
    });
  const change = (entity: Stored): unknown => {
    const binding = bindingOf(entity as T)!;
    const undeclared = binding.undeclared ?? {};
    bind(entity as T, { ...binding, undeclared });
    return migration(entity as T, undeclared);
  };
  let migrated = 0;
  for (let keys = await keysAfter(undefined); keys.length > 0; keys = await keysAfter(keys.at(-1))) {
    migrated += await changeKeys(scope, keys, { change, rewrite });
  }
  return migrated;
}
