/**
 * Creates, updates and puts. A save goes one way: hooks, stored properties, a mutation, the store's commit, the engine.
 * What was stored then comes back onto the instances.
 */
import { DatastoreError, hasCode } from "../../errors.js";
import { inNamespace, Key } from "../../key/key.js";
import { Model } from "../../model/model.js";
import { fieldPath } from "../../schema/paths.js";
import { PropertyFault } from "../../store/commits/property-fault.js";
import { checkEntityCount, checkWriteSize } from "../../store/commits/write-limits.js";
import { UndoLog } from "../edits/undo-log.js";
import type { Scope } from "../scope.js";
import { checkChangeable, checkEntity, type Stored } from "../targets.js";
import { afterCommit } from "../transactions/after-commit.js";
import type { Effect } from "../transactions/attempt.js";
import {
  prepareEntity,
  prepareModel,
  type RewriteOptions,
  type Save,
  type SaveMode,
} from "./prepare-save.js";
import { afterSaveHooks } from "./save-hooks.js";
import { inWriteOrder } from "./write-order.js";

export async function saveAll(
  scope: Scope,
  mode: SaveMode,
  given: readonly Stored[],
  rewrite?: RewriteOptions,
): Promise<void> {
  const targets = checkTargets(mode, given);
  const undoLog = new UndoLog();
  const effects: Effect[] = [];
  try {
    const prepared = afterSaveHooks(scope, targets, undoLog, () => prepareAll(scope, mode, targets, rewrite));
    // It may fail while earlier writes are still being waited for.
    if (prepared instanceof Promise) prepared.catch(() => {});
    const keys = prepared instanceof Promise ? knownKeys(scope, targets) : prepared.map(({ key }) => key);
    await inWriteOrder(scope, keys, async (awaitHooks) => {
      const saves = prepared instanceof Promise ? await awaitHooks(prepared) : prepared;
      const stored = await scope.write(saves);
      saves.forEach((save, i) => {
        const effect = save.adopt(stored[i]!, undoLog);
        if (effect) effects.push(effect);
      });
    });
  } catch (error) {
    if (!hasCode(error, "CACHE_NOT_CLEARED")) undoLog.rollBack();
    throw error instanceof PropertyFault ? inFieldNames(scope, error) : error;
  }
  scope.attempt?.undoLog.absorb(undoLog);
  if (effects.length > 0) await afterCommit(scope, effects);
}

function checkTargets(mode: SaveMode, given: readonly Stored[]): readonly Stored[] {
  checkEntityCount(given.length);
  const targets = given.length > 1 ? [...new Set(given)] : [...given];
  if (mode === "create" && targets.length < given.length)
    throw new DatastoreError("ALREADY_EXISTS", "createAll was given the same instance twice.");
  for (const target of targets) checkChangeable(mode, target);
  return targets;
}

/** Copies every value at once, so the caller may go on changing the instances. Only asynchronous schemas take longer. */
function prepareAll(
  scope: Scope,
  mode: SaveMode,
  targets: readonly Stored[],
  rewrite: RewriteOptions | undefined,
): Save[] | Promise<Save[]> {
  const now = scope.entityStore.now();
  const checks: Promise<void>[] = [];
  let bytes = 0;
  const saves = targets.map((target) => {
    const save =
      target instanceof Model
        ? prepareModel(scope, mode, target, now, rewrite)
        : prepareEntity(scope, mode, checkEntity(mode, target));
    if (save.checked) checks.push(save.checked);
    // If a later instance is refused at once, nobody is left to await this one.
    save.checked?.catch(() => {});
    checkWriteSize((bytes += save.leastBytes));
    return save;
  });
  return checks.length === 0 ? saves : Promise.all(checks).then(() => saves);
}

/** The keys as they stand while hooks or schemas are at work. One that is wrong is reported when they have finished. */
function knownKeys({ partition }: Scope, targets: readonly Stored[]): Key[] {
  return targets.flatMap((target) => {
    const key: unknown = target instanceof Model && !target.hasKey ? undefined : target?.key;
    return key instanceof Key ? inNamespace(key, partition) : [];
  });
}

function inFieldNames({ registry }: Scope, fault: PropertyFault): PropertyFault {
  const schema = registry.schemaFor(fault.entity);
  return schema ? fault.renamed((stored) => fieldPath(schema, stored)) : fault;
}
