/** Creates, updates and puts: from instances to mutations, and from the results back onto the instances. */
import type { StoredEntity } from "../../codec/record.js";
import { DatastoreError, hasCode, type ValueIssue } from "../../errors.js";
import { invalidKey } from "../../key/key-parts.js";
import type { Key } from "../../key/key.js";
import { Model } from "../../model/model.js";
import { plainProperties } from "../../model/registry.js";
import { Conversion } from "../../model/to-stored.js";
import { bindingOf } from "../../schema/binding.js";
import type { Class } from "../../schema/definition.js";
import { idForField, idIn, makeKey, missingId, spellsKey } from "../../schema/identity.js";
import { SUBKINDS, type ModelSchema } from "../../schema/schema.js";
import type { Fields } from "../../schema/shape.js";
import type { Mutation } from "../../store/commits/mutation.js";
import { checkEntityCount } from "../../store/commits/write-batch.js";
import { copyProperties, invalidValue } from "../../value/copy-value.js";
import type { Entity } from "../../value/entity.js";
import type { Properties } from "../../value/value.js";
import { runWatchedHooks } from "../hooks.js";
import type { Scope } from "../scope.js";
import { checkChangeable, checkEntity, type Stored } from "../targets.js";
import { UndoLog } from "../undo-log.js";
import { checkVersion, storedVersion } from "./versions.js";

export type SaveMode = "create" | "update" | "put";

interface Save extends Mutation {
  /** Present while asynchronous schemas are still checking the values. */
  readonly checked?: Promise<void>;
  finish(stored: StoredEntity, undoLog: UndoLog): void;
}

/** Without hooks, the values are copied before the first `await`, so the caller may go on changing the instances. */
export async function saveAll(scope: Scope, mode: SaveMode, given: readonly Stored[]): Promise<void> {
  checkEntityCount(given.length);
  const targets = given.length > 1 ? [...new Set(given)] : given;
  if (mode === "create" && targets.length < given.length) {
    throw new DatastoreError("ALREADY_EXISTS", "createAll was given the same instance twice.");
  }
  const undoLog = new UndoLog();
  try {
    for (const target of targets) {
      checkChangeable(mode, target);
      const schema =
        target instanceof Model ? scope.registry.schemaOf(target.constructor as Class) : undefined;
      if (schema?.beforeSave.length) await runWatchedHooks(target as Model, schema.beforeSave, undoLog);
    }
    const now = scope.entityStore.now();
    const checks: Promise<void>[] = [];
    const saves = targets.map((target) => {
      const save =
        target instanceof Model
          ? saveModel(scope, mode, target, now)
          : saveEntity(scope, mode, checkEntity(mode, target));
      if (save.checked) checks.push(save.checked);
      // If a later instance is refused at once, nobody is left to await this one.
      save.checked?.catch(() => {});
      return save;
    });
    if (checks.length > 0) await Promise.all(checks);
    const results = await scope.write(saves);
    saves.forEach((save, i) => save.finish(results[i]!, undoLog));
  } catch (error) {
    if (!hasCode(error, "CACHE_NOT_CLEARED")) undoLog.rollBack();
    throw error;
  }
  scope.attempt?.undoLog.absorb(undoLog);
}

function saveEntity(scope: Scope, mode: SaveMode, entity: Entity): Save {
  const key = scope.place(entity.key, mode);
  if (mode === "update" && !key.isComplete)
    throw new DatastoreError("MISSING_ID", `update needs a complete key, got ${key.toString()}.`);
  const issues: ValueIssue[] = [];
  const properties = naming(key.toString.bind(key), () => copyProperties(entity.properties, "", 0, issues));
  if (issues.length > 0) throw invalidValue(`${key.kind} ${key.toString()}`, issues);
  return {
    key,
    insert: mode === "create",
    change: (current) => (checkPresent(mode, key, current), { properties, bigintId: current?.bigintId }),
    finish: (stored, undoLog) => undoLog.set(entity, "key", stored.key),
  };
}

function saveModel(scope: Scope, mode: SaveMode, instance: Model, now: number): Save {
  const schema = scope.registry.schemaOf(instance.constructor as Class);
  const { createdAt, updatedAt, version } = schema;
  const fields = instance as unknown as Fields;
  const key = scope.place(keyToWrite(schema, instance, mode), mode);
  const subject = (): string => `${schema.class.name} ${key.toString()}`;

  const conversion = new Conversion();
  const isStamped = (field: unknown): boolean =>
    field === updatedAt || field === version || (field === createdAt && fields[createdAt!.field] == null);
  const declared = naming(subject, () => conversion.fields(schema, fields, "", 0, isStamped));
  const undeclared = bindingOf(instance)?.undeclared;
  if (undeclared) Object.assign(declared, copyProperties(undeclared, "", 0, conversion.issues));
  if (schema.base) declared[SUBKINDS] ??= [...schema.subkinds];
  const throwIssues = (): void => {
    if (conversion.issues.length > 0) throw invalidValue(subject(), conversion.issues);
  };
  const checked = conversion.pending.length > 0 ? conversion.settle().then(throwIssues) : void throwIssues();
  const bigintId = schema.id !== undefined && typeof fields[schema.id.field] === "bigint";
  const checkCurrent = mode === "create" || !key.isComplete ? undefined : checkVersion(schema, instance, key);

  return {
    key,
    insert: mode === "create",
    checked,
    change(current) {
      checkPresent(mode, key, current);
      checkCurrent?.(current);
      if (!createdAt && !updatedAt && !version) return { properties: declared, bigintId };
      const properties: Properties = { ...declared };
      if (createdAt)
        properties[createdAt.name] ??= (current && plainProperties(current)[createdAt.name]) ?? new Date(now);
      if (updatedAt) properties[updatedAt.name] = new Date(now);
      if (version) properties[version.name] = storedVersion(version, current) + 1;
      return { properties, bigintId };
    },
    finish(stored, undoLog) {
      const properties = plainProperties(stored);
      // A field that the caller has assigned since is newer than what was written.
      for (const [owner, field, before, after] of conversion.replaced)
        if (Object.is(owner[field], before)) undoLog.set(owner, field, after);
      for (const field of [createdAt, updatedAt, version]) {
        if (field && isStamped(field)) undoLog.set(instance, field.field, properties[field.name]);
      }
      if (schema.id && !key.isComplete)
        undoLog.set(instance, schema.id.field, idForField(schema, stored.key, bigintId));
      if (stored.key.parent) undoLog.set(instance, "parent", stored.key.parent);
      undoLog.bind(instance, {
        key: stored.key,
        stamp: stored.stamp,
        version: version && properties[version.name],
        undeclared,
      });
    },
  };
}

/** Incomplete if the store is to choose the id. */
export function keyToWrite(schema: ModelSchema, instance: Model, mode: SaveMode | "delete"): Key {
  const fields = instance as unknown as Fields;
  const bound = bindingOf(instance)?.key;
  if (bound) {
    if (spellsKey(schema, fields, bound)) return bound;
    const what = schema.id ? `"${schema.id.field}" or its parent` : "its parent";
    throw invalidKey(
      `${schema.class.name} ${bound.toString()}: ${what} was changed, and a key cannot change. Create a new entity and delete this one.`,
    );
  }
  const id = idIn(schema, fields);
  if (id === undefined && (mode === "update" || mode === "delete" || schema.id?.auto === false))
    throw missingId(schema);
  return makeKey(schema, id, instance.parent);
}

function checkPresent(mode: SaveMode, key: Key, current: StoredEntity | undefined): void {
  if (mode === "update" && !current)
    throw new DatastoreError("NOT_FOUND", `${key.toString()} does not exist. Use put to create it.`);
}

/** Says which entity a limit was exceeded in. */
function naming<T>(subject: () => string, convert: () => T): T {
  try {
    return convert();
  } catch (error) {
    throw hasCode(error, "LIMIT_EXCEEDED")
      ? new DatastoreError(error.code, `${subject()}: ${error.message}`)
      : error;
  }
}
