/** Runs a model's own methods at the moments that it has asked for. */
import type { StoredEntity } from "../codec/record.js";
import type { Model } from "../model/model.js";
import type { ModelSchema } from "../schema/schema.js";
import { EditWatch } from "./edits/edit-watch.js";
import type { UndoLog } from "./edits/undo-log.js";
import type { Scope } from "./scope.js";
import type { Stored } from "./targets.js";

/** Makes an instance and runs its hooks. It is synchronous if there are none. */
export function revive({ registry }: Scope, stored: StoredEntity): Stored | Promise<Stored> {
  const schema = registry.schemaFor(stored);
  const instance = registry.revive(stored, schema);
  if (!schema?.afterLoad.length) return instance;
  return runHooks(instance as Model, schema.afterLoad).then(() => instance);
}

/** The same for several, whose hooks run one after another. */
export function reviveAll<S extends StoredEntity | undefined>(
  scope: Scope,
  found: readonly S[],
): Revived<S>[] | Promise<Revived<S>[]> {
  const hooked: [Model, ModelSchema][] = [];
  const instances = found.map((stored) => {
    if (!stored) return undefined;
    const schema = scope.registry.schemaFor(stored);
    const instance = scope.registry.revive(stored, schema);
    if (schema?.afterLoad.length) hooked.push([instance as Model, schema]);
    return instance;
  }) as Revived<S>[];
  if (hooked.length === 0) return instances;
  return (async () => {
    for (const [instance, { afterLoad }] of hooked) await runHooks(instance, afterLoad);
    return instances;
  })();
}

type Revived<S> = S extends undefined ? undefined : Stored;

export async function runHooks(instance: Model, methods: readonly string[]): Promise<void> {
  for (const method of methods) await callHook(instance, method);
}

export function callHook(instance: Model, method: string): unknown {
  return (instance as unknown as Record<string, () => unknown>)[method]!();
}

/** Runs hooks so that `undoLog` can take back what they change. */
export async function runWatchedHooks(
  instance: Model,
  methods: readonly string[],
  undoLog: UndoLog,
): Promise<void> {
  if (methods.length === 0) return;
  const watch = new EditWatch([instance]);
  await runHooks(instance, methods).finally(() => undoLog.add(watch.edits()));
}
