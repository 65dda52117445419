/** Loads: filling instances in place. */
import type { StoredEntity } from "../../codec/record.js";
import { DatastoreError } from "../../errors.js";
import { Key } from "../../key/key.js";
import { Model } from "../../model/model.js";
import { toEntity } from "../../model/registry.js";
import { bindingOf } from "../../schema/binding.js";
import type { Class } from "../../schema/definition.js";
import type { Fields } from "../../schema/field.js";
import { idIn, makeKey, missingId, spellsKey } from "../../schema/identity.js";
import type { ModelSchema } from "../../schema/schema.js";
import { includedOf } from "../../value/included.js";
import { UndoLog } from "../edits/undo-log.js";
import { runWatchedHooks } from "../hooks.js";
import type { Scope } from "../scope.js";
import { checkChangeable, checkEntity, type Stored } from "../targets.js";
import { getStored, type ReadOptions } from "./gets.js";
import { UniqueLookup } from "./unique-lookup.js";

/** Fills every instance, or none. */
export async function loadAll(scope: Scope, given: readonly Stored[], options?: ReadOptions): Promise<void> {
  const lookups = Array.from(given, (target) => lookupFor(scope, checkChangeable("load", target)));
  const targets = [...given];
  const keyed = getStored(
    scope,
    lookups.filter((lookup) => lookup instanceof Key),
    options,
  );
  const named = Promise.all(lookups.flatMap((lookup) => (lookup instanceof Key ? [] : lookup.find(options))));
  const [byKey, byCacheId] = (await Promise.all([keyed, named])).map((results) => results.values());

  const found = lookups.map((lookup, i) => {
    const stored = (lookup instanceof Key ? byKey : byCacheId)!.next().value;
    const target = targets[i]!;
    if (
      stored &&
      (!(target instanceof Model) ||
        scope.registry.isInstance(stored, scope.registry.schemaOf(target.constructor as Class)))
    )
      return stored;
    const what =
      lookup instanceof Key ? lookup.toString() : `with ${lookup.property} = ${JSON.stringify(lookup.value)}`;
    throw new DatastoreError(
      "NOT_FOUND",
      `There is no ${target instanceof Model ? target.constructor.name : "entity"} ${what}.`,
    );
  });

  const undoLog = new UndoLog();
  try {
    for (const [i, target] of targets.entries()) await fill(scope, target, found[i]!, undoLog);
  } catch (error) {
    undoLog.rollBack();
    throw error;
  }
  scope.attempt?.undoLog.absorb(undoLog);
}

/** The key of an instance, as its id field and parent stand now. */
function currentKey(schema: ModelSchema, instance: Model): Key | undefined {
  const fields = instance as unknown as Fields;
  const bound = bindingOf(instance)?.key;
  if (bound && spellsKey(schema, fields, bound)) return bound;
  const id = idIn(schema, fields);
  return id === undefined ? undefined : makeKey(schema, id, instance.parent);
}

interface CacheIdLookup {
  readonly property: string;
  readonly value: unknown;
  find(options?: ReadOptions): Promise<StoredEntity | undefined>;
}

function lookupFor(scope: Scope, target: Stored): Key | CacheIdLookup {
  if (!(target instanceof Model)) return scope.placeComplete(checkEntity("load", target).key, "load");
  const schema = scope.registry.schemaOf(target.constructor as Class);
  const key = currentKey(schema, target);
  if (key) return scope.place(key, "load");
  const value = schema.cacheId && (target as unknown as Fields)[schema.cacheId.field];
  if (!schema.cacheId || value === undefined || value === null) throw missingId(schema);
  // If the instance has a parent, that decides the namespace, and the entity must be its child.
  const parent = target.parent ? scope.placeComplete(target.parent, "A parent") : undefined;
  const within = parent ? scope.with({ namespace: parent.namespace }) : scope;
  const lookup = new UniqueLookup(within, schema, [schema.cacheId.field], "load");
  const values = lookup.convert([value]);
  const find: CacheIdLookup["find"] = async (options) => {
    const stored = await lookup.find(values, options);
    return !parent || parent.equals(stored?.key.parent) ? stored : undefined;
  };
  return { property: schema.cacheId.name, value, find };
}

async function fill(scope: Scope, target: Stored, stored: StoredEntity, undoLog: UndoLog): Promise<void> {
  if (includedOf(target)) {
    undoLog.set(target, "included", undefined);
    Reflect.deleteProperty(target, "included");
  }
  if (!(target instanceof Model)) {
    const { key, properties } = toEntity(stored);
    undoLog.set(target, "key", key);
    undoLog.set(target, "properties", properties);
    return;
  }
  const schema = scope.registry.schemaOf(target.constructor as Class);
  const fresh = scope.registry.revive(stored, schema) as Model & Fields;
  const fields = schema.fields.filter(({ computed }) => !computed).map(({ field }) => field);
  for (const field of [...fields, "parent", ...(schema.id ? [schema.id.field] : [])])
    undoLog.set(target, field, fresh[field]);
  undoLog.bind(target, bindingOf(fresh)!);
  await runWatchedHooks(target, schema.afterLoad, undoLog);
}
