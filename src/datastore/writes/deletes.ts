/** Deletes: by key or instance, and by query. */
import { encodePath } from "../../codec/ordered-path.js";
import type { StoredEntity } from "../../codec/record.js";
import { entityRow } from "../../codec/row-keys.js";
import { hasCode } from "../../errors.js";
import { Key } from "../../key/key.js";
import { Model } from "../../model/model.js";
import { conditionsWithoutOrder } from "../../query/check/checked-query.js";
import { satisfies, valuesOf } from "../../query/run/evaluate.js";
import { findHits } from "../../query/run/results.js";
import { bindingOf } from "../../schema/binding.js";
import type { Class } from "../../schema/definition.js";
import { DELETE, type Mutation } from "../../store/commits/mutation.js";
import { checkEntityCount } from "../../store/commits/write-batch.js";
import type { OpenQuery } from "../../store/entity-store.js";
import { reviveAll, runHooks, runWatchedHooks } from "../hooks.js";
import { getStored } from "../reads/gets.js";
import type { Scope } from "../scope.js";
import { checkEntity, type Stored } from "../targets.js";
import { UndoLog } from "../undo-log.js";
import { keyToWrite } from "./prepare-save.js";
import { checkVersion } from "./versions.js";
import { insideWriteHook, inWriteOrder } from "./write-order.js";

export async function deleteAll(scope: Scope, given: readonly (Stored | Key)[]): Promise<void> {
  checkEntityCount(given.length);
  const targets = [...given];
  const mutations = targets.map((target) => deletionOf(scope, target));
  const keys = mutations.map(({ key }) => key);
  const undoLog = new UndoLog();
  try {
    await inWriteOrder(scope, keys, async () => {
      if (keys.some((key) => hasHooks(scope, key)))
        await insideWriteHook(() => runHooksOfTargets(scope, targets, keys, undoLog));
      await scope.write(mutations);
    });
  } catch (error) {
    if (!hasCode(error, "CACHE_NOT_CLEARED")) undoLog.rollBack();
    throw error;
  }
  // The instance no longer stands for a stored record, so putting it again is no conflict.
  for (const instance of targets.filter((target) => target instanceof Model)) {
    const binding = bindingOf(instance);
    if (binding) undoLog.bind(instance, { ...binding, stamp: undefined });
  }
  scope.attempt?.undoLog.absorb(undoLog);
}

/** An entity's hooks run once however often it is named, and on the caller's instance if there is one. */
async function runHooksOfTargets(
  scope: Scope,
  targets: readonly (Stored | Key)[],
  keys: readonly Key[],
  undoLog: UndoLog,
): Promise<void> {
  const hooked = new Map<string, Model | Key>();
  for (const [i, key] of keys.entries()) {
    if (!hasHooks(scope, key)) continue;
    const [row, target] = [entityRow(key), targets[i]];
    if (!(hooked.get(row) instanceof Model)) hooked.set(row, target instanceof Model ? target : key);
  }
  const unloaded = [...hooked.values()].filter((target) => target instanceof Key);
  if (unloaded.length > 0)
    await runDeleteHooks(scope, await reviveAll(scope, await getStored(scope, unloaded, { cache: false })));
  for (const target of hooked.values()) {
    if (target instanceof Key) continue;
    const { beforeDelete } = scope.registry.schemaOf(target.constructor as Class);
    await runWatchedHooks(target, beforeDelete, undoLog);
  }
}

/**
 * Deletes what a query finds, a batch to a commit, and returns how many.
 * An entity that another writer has changed so that it no longer matches is left alone.
 */
export async function deleteMatches(scope: Scope, { query, context }: OpenQuery): Promise<number> {
  const conditions = conditionsWithoutOrder(query);
  const matches = (entity: StoredEntity): boolean =>
    satisfies(conditions, valuesOf(context.layout, entity, encodePath(entity.key)));
  let deleted = 0;
  for await (const batch of await findHits(query, context)) {
    const keys = batch.map(({ path }) => context.keyOf(path));
    const hooked = batch.filter((_, i) => hasHooks(scope, keys[i]!));
    await context.load(hooked);
    await runDeleteHooks(
      scope,
      await reviveAll(
        scope,
        hooked.map(({ entity }) => entity),
      ),
    );
    const removed = new Set<Key>();
    const mutations = keys.map((key): Mutation => ({
      key,
      change(current) {
        const goes = current !== undefined && matches(current);
        if (goes) removed.add(key);
        else removed.delete(key);
        return goes ? undefined : current;
      },
    }));
    await scope.write(mutations);
    deleted += removed.size;
  }
  return deleted;
}

function deletionOf(scope: Scope, target: Stored | Key): Mutation {
  if (!(target instanceof Model)) {
    const key =
      target instanceof Key || typeof target !== "object" ? target : checkEntity("delete", target).key;
    return { key: scope.placeComplete(key, "delete"), change: DELETE };
  }
  const { registry } = scope;
  const schema = registry.schemaOf(target.constructor as Class);
  const key = scope.place(keyToWrite(schema, target, "delete"), "delete");
  const check = checkVersion(schema, target, key, registry.strict);
  const sparesOthers = registry.strict && schema.base !== undefined;
  if (!check && !sparesOthers) return { key, change: DELETE };
  return {
    key,
    change(current) {
      if (current && sparesOthers && !registry.isInstance(current, schema)) return current;
      return void (current && check?.(current));
    },
  };
}

function hasHooks({ registry }: Scope, { kind }: Key): boolean {
  return registry.familyOf(kind).some(({ beforeDelete }) => beforeDelete.length > 0);
}

async function runDeleteHooks(
  { registry }: Scope,
  instances: readonly (Stored | undefined)[],
): Promise<void> {
  for (const instance of instances) {
    if (instance instanceof Model)
      await runHooks(instance, registry.schemaOf(instance.constructor as Class).beforeDelete);
  }
}
