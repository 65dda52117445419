/** Deletes: by key or instance, and by query. The entities that a cascade takes with them run no hooks. */
import type { ByteString } from "../../codec/byte-string.js";
import type { StoredEntity } from "../../codec/record.js";
import { entityRow } from "../../codec/row-keys.js";
import { hasCode } from "../../errors.js";
import { Key, moveKey } from "../../key/key.js";
import { Model } from "../../model/model.js";
import { matcherOf } from "../../query/run/evaluate.js";
import { findHits } from "../../query/run/execute.js";
import { bindingOf } from "../../schema/binding.js";
import type { Class } from "../../schema/definition.js";
import { DeleteBatches } from "../../store/commits/delete-batches.js";
import { DELETE, type Mutation } from "../../store/commits/mutation.js";
import { checkEntityCount } from "../../store/commits/write-limits.js";
import type { OpenQuery } from "../../store/entity-store.js";
import { UndoLog } from "../edits/undo-log.js";
import { reviveAll, runHooks, runWatchedHooks } from "../hooks.js";
import { getStored } from "../reads/gets.js";
import type { Scope } from "../scope.js";
import { checkEntity, type Stored } from "../targets.js";
import { afterCommit } from "../transactions/after-commit.js";
import type { Effect } from "../transactions/attempt.js";
import { keyToWrite } from "./prepare-save.js";
import { checkVersion } from "./versions.js";
import { insideWriteHook, inWriteOrder } from "./write-order.js";

/** The hooks that are to run for an entity, if the write turns out to remove it. */
type AfterHooks = Map<ByteString, Effect>;

export async function deleteAll(scope: Scope, given: readonly (Stored | Key)[]): Promise<void> {
  checkEntityCount(given.length);
  const targets = [...given];
  const removed = new Removed();
  const mutations = targets.map((target) => deletionOf(scope, target, removed));
  const keys = mutations.map(({ key }) => key);
  const undoLog = new UndoLog();
  const after: AfterHooks = new Map();
  try {
    await inWriteOrder(scope, keys, async (awaitHooks) => {
      if (keys.some((key) => hasHooks(scope, key)))
        await awaitHooks(insideWriteHook(() => runHooksOfTargets(scope, targets, keys, undoLog, after)));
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
  if (after.size > 0) await afterCommit(scope, removed.effectsAmong(after));
}

/**
 * Deletes what a query finds, a batch to a commit, and returns how many.
 * An entity that another writer has changed so that it no longer matches is left alone.
 */
export async function deleteMatches(scope: Scope, { query, context }: OpenQuery): Promise<number> {
  const matches = matcherOf(query, context);
  const after: AfterHooks = new Map();
  const removed = new Removed();
  let deleted = 0;
  const batches = new DeleteBatches(async (mutations) => {
    await scope.write(mutations);
    const effects = removed.effectsAmong(after);
    deleted += removed.takeCount();
    after.clear();
    await afterCommit(scope, effects);
  });
  for await (const batch of await findHits(query, context)) {
    const keys = batch.map(({ path }) => context.keyOf(path));
    const hooked = batch.filter((_, i) => hasHooks(scope, keys[i]!));
    await context.load(hooked);
    await runHooksOfLoaded(
      scope,
      hooked.map(({ entity }) => entity),
      after,
    );
    await batches.add(keys.map((key) => removed.deleting(key, matches)));
  }
  await batches.flush();
  return deleted;
}

/** Which mutations found something to delete, at the last attempt of their write. */
class Removed {
  readonly #keys = new Set<Key>();

  /** @param goes Tells whether a stored entity is to be deleted, or throws. */
  deleting(given: Key, goes: (current: StoredEntity) => boolean): Mutation {
    // A batch may name one key twice, and each mutation needs its own to be told by.
    const key = moveKey(given, given);
    const change: Mutation["change"] = (current) => {
      if (current && goes(current)) return void this.#keys.add(key);
      this.#keys.delete(key);
      return current;
    };
    return { key, change };
  }

  effectsAmong(hooks: AfterHooks): Effect[] {
    return hooks.size === 0 ? [] : [...this.#keys].flatMap((key) => hooks.get(entityRow(key)) ?? []);
  }

  takeCount(): number {
    const { size } = this.#keys;
    this.#keys.clear();
    return size;
  }
}

function deletionOf(scope: Scope, target: Stored | Key, removed: Removed): Mutation {
  const { registry } = scope;
  if (!(target instanceof Model)) {
    const given =
      target instanceof Key || typeof target !== "object" ? target : checkEntity("delete", target).key;
    const key = scope.placeComplete(given, "delete");
    return hasHooks(scope, key) ? removed.deleting(key, () => true) : { key, change: DELETE };
  }
  const schema = registry.schemaOf(target.constructor as Class);
  const key = scope.place(keyToWrite(schema, target, "delete"), "delete");
  const check = checkVersion(schema, target, key, registry.strict);
  const sparesOthers = registry.strict && schema.base !== undefined;
  if (!check && !sparesOthers && schema.afterDelete.length === 0) return { key, change: DELETE };
  return removed.deleting(
    key,
    (current) => (!sparesOthers || registry.isInstance(current, schema)) && (check?.(current), true),
  );
}

function hasHooks({ registry }: Scope, { kind }: Key): boolean {
  return registry
    .familyOf(kind)
    .some(({ beforeDelete, afterDelete }) => beforeDelete.length + afterDelete.length > 0);
}

/** An entity's hooks run once however often it is named, and on the caller's instance if there is one. */
async function runHooksOfTargets(
  scope: Scope,
  targets: readonly (Stored | Key)[],
  keys: readonly Key[],
  undoLog: UndoLog,
  after: AfterHooks,
): Promise<void> {
  const hooked = new Map<ByteString, Model | Key>();
  for (const [i, key] of keys.entries()) {
    if (!hasHooks(scope, key)) continue;
    const [row, target] = [entityRow(key), targets[i]];
    if (!(hooked.get(row) instanceof Model)) hooked.set(row, target instanceof Model ? target : key);
  }
  const unloaded = [...hooked.values()].filter((target) => target instanceof Key);
  if (unloaded.length > 0)
    await runHooksOfLoaded(scope, await getStored(scope, unloaded, { cache: false }), after);
  for (const [row, target] of hooked) {
    if (target instanceof Key) continue;
    const { beforeDelete, afterDelete } = scope.registry.schemaOf(target.constructor as Class);
    await runWatchedHooks(target, beforeDelete, undoLog);
    if (afterDelete.length > 0) after.set(row, () => runHooks(target, afterDelete));
  }
}

async function runHooksOfLoaded(
  scope: Scope,
  found: readonly (StoredEntity | undefined)[],
  after: AfterHooks,
): Promise<void> {
  for (const instance of await reviveAll(scope, found)) {
    if (!(instance instanceof Model)) continue;
    const { beforeDelete, afterDelete } = scope.registry.schemaOf(instance.constructor as Class);
    await runHooks(instance, beforeDelete);
    if (afterDelete.length > 0) after.set(entityRow(instance.key), () => runHooks(instance, afterDelete));
  }
}
