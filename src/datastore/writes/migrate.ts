import { checkBoolean, checkOptions } from "../../arguments.js";
import { hasCode } from "../../errors.js";
import type { Key } from "../../key/key.js";
import type { Model, ModelClass } from "../../model/model.js";
import { bind, bindingOf } from "../../schema/binding.js";
import type { Properties } from "../../value/value.js";
import { reviveAll } from "../hooks.js";
import { BoundQuery } from "../queries/bound-query.js";
import { everythingIn } from "../queries/query.js";
import { getStored } from "../reads/gets.js";
import type { Scope } from "../scope.js";
import { inTransaction } from "../transactions/in-transaction.js";
import { applyChange } from "./modify.js";
import type { RewriteOptions } from "./prepare-save.js";
import { saveAll } from "./saves.js";

/**
 * Changes one entity in place, or returns its replacement. It may run more than once for an entity, each time on a fresh instance.
 * @param undeclared The stored properties that the class does not declare. Delete one to remove it from the entity.
 */
export type Migration<T> = (entity: T, undeclared: Properties) => unknown;

export interface MigrateOptions {
  /** Leave `@UpdatedAt` as it is on the entities that are written. */
  readonly keepUpdatedAt?: boolean | undefined;
}

const BATCH = 200;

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
      const batch = new BoundQuery<unknown>(inner, everythingIn(model)).limit(BATCH);
      return (last ? batch.where("key", ">", last) : batch).keys();
    });
  let migrated = 0;
  for (let keys = await keysAfter(undefined); keys.length > 0; keys = await keysAfter(keys.at(-1))) {
    migrated += await migrateKeys(scope, keys, migration, rewrite);
  }
  return migrated;
}

/** A batch that conflicts, or is too large or too slow, is halved. That leaves a busy entity to contend alone. */
async function migrateKeys<T extends Model>(
  outer: Scope,
  keys: readonly Key[],
  migration: Migration<T>,
  rewrite: RewriteOptions,
): Promise<number> {
  try {
    return await inTransaction(outer, keys.length > 1 ? { retries: 0 } : {}, async (scope) => {
      const entities = (await reviveAll(scope, await getStored(scope, keys))).filter(
        (entity) => entity !== undefined,
      ) as T[];
      for (const [i, entity] of entities.entries()) {
        const binding = bindingOf(entity)!;
        const undeclared = binding.undeclared ?? {};
        bind(entity, { ...binding, undeclared });
        entities[i] = await applyChange(scope, entity, () => migration(entity, undeclared));
      }
      await saveAll(scope, "update", entities, rewrite);
      return entities.length;
    });
  } catch (error) {
    if (
      keys.length === 1 ||
      !(hasCode(error, "CONFLICT") || hasCode(error, "TIMEOUT") || hasCode(error, "LIMIT_EXCEEDED"))
    )
      throw error;
    const half = keys.length >> 1;
    return (
      (await migrateKeys(outer, keys.slice(0, half), migration, rewrite)) +
      (await migrateKeys(outer, keys.slice(half), migration, rewrite))
    );
  }
}
