/** From one instance to the mutation that stores it. */
import { isDeepStrictEqual } from "node:util";
import type { StoredEntity } from "../../codec/record.js";
import { DatastoreError, hasCode } from "../../errors.js";
import { invalidKey } from "../../key/key-parts.js";
import { isWithin, moveKey, type Key } from "../../key/key.js";
import { asJustSaved, differences } from "../../model/changed-fields.js";
import type { Model } from "../../model/model.js";
import { plainProperties, savedProperties } from "../../model/registry.js";
import { Conversion } from "../../model/to-stored.js";
import { bindingOf, keysFromBodies } from "../../schema/binding.js";
import type { Class } from "../../schema/definition.js";
import type { Field, Fields } from "../../schema/field.js";
import { idForField, idIn, makeKey, missingId, spellsKey } from "../../schema/identity.js";
import type { ModelSchema } from "../../schema/schema.js";
import type { Mutation } from "../../store/commits/mutation.js";
import { invalidValue, ValueCopier } from "../../value/copy-value.js";
import type { Entity } from "../../value/entity.js";
import type { Properties } from "../../value/value.js";
import type { UndoLog } from "../edits/undo-log.js";
import { runHooks } from "../hooks.js";
import type { Scope } from "../scope.js";
import type { Effect } from "../transactions/attempt.js";
import { checkVersion, storedVersion } from "./versions.js";

export type SaveMode = "create" | "update" | "put";

/** Makes a save a rewrite, which leaves alone an entity that would come out the same. */
export interface RewriteOptions {
  readonly keepUpdatedAt: boolean;
}

export interface Save extends Mutation {
  readonly leastBytes: number;
  /** Present while asynchronous schemas are still checking the values. */
  readonly checked?: Promise<void> | undefined;
  /** Sets on the instance what the write gave it: its key, timestamps and version. Returns what is to run after the commit. */
  adopt(stored: StoredEntity, undoLog: UndoLog): Effect | void;
}

export function prepareEntity(scope: Scope, mode: SaveMode, entity: Entity): Save {
  const key = scope.place(entity.key, mode);
  if (mode === "update" && !key.isComplete)
    throw new DatastoreError("MISSING_ID", `update needs a complete key, got ${key.toString()}.`);
  const copier = new ValueCopier(scope.heldKey);
  const properties = naming(key.toString.bind(key), () => copier.properties(entity.properties, "", 0));
  if (copier.issues.length > 0) throw invalidValue(`${key.kind} ${key.toString()}`, copier.issues);
  return {
    key,
    insert: mode === "create",
    leastBytes: copier.bytes,
    change(current) {
      if (mode === "update" && !current) throw notThere(key);
      return { properties, bigintId: current?.bigintId };
    },
    adopt: (stored, undoLog) => undoLog.set(entity, "key", stored.key),
  };
}

export function prepareModel(
  scope: Scope,
  mode: SaveMode,
  instance: Model,
  now: number,
  rewrite: RewriteOptions | undefined,
): Save {
  const { registry } = scope;
  const schema = registry.schemaOf(instance.constructor as Class);
  const fields = instance as unknown as Fields;
  const key = scope.place(keyToWrite(schema, instance, mode), mode);
  const subject = (): string => `${schema.class.name} ${key.toString()}`;

  const stamped = stampedFields(schema, fields, rewrite);
  const conversion = new Conversion({
    strict: registry.strict,
    heldKey: scope.heldKey,
    reference: (target, isRuled) => placeReference(scope, key, target, isRuled),
  });
  const declared = naming(subject, () => conversion.model(schema, instance, stamped));
  const throwIssues = (): void => {
    if (conversion.issues.length > 0) throw invalidValue(subject(), conversion.issues);
  };
  const checked = conversion.pending.length > 0 ? conversion.settle().then(throwIssues) : void throwIssues();

  const bigintId = schema.id !== undefined && typeof fields[schema.id.field] === "bigint";
  const { undeclared, stamp } = bindingOf(instance) ?? {};
  const changed = schema.afterSave.length > 0 ? differences(schema, instance) : undefined;
  const checkCurrent =
    mode === "create" || !key.isComplete ? undefined : checkVersion(schema, instance, key, registry.strict);
  return {
    key,
    insert: mode === "create",
    leastBytes: conversion.bytes,
    checked,
    change(current) {
      if (mode === "update" && !current) throw notThere(key);
      if (mode === "update" && registry.strict && registry.schemaFor(current!) !== schema)
        throw new DatastoreError(
          "NOT_FOUND",
          `${key.toString()} is not a ${schema.class.name}, but a ${registry.schemaFor(current!)?.class.name}. Use put to replace it.`,
        );
      checkCurrent?.(current);
      if (rewrite && current?.bigintId === bigintId && comesOutTheSame(schema, declared, stamped, current))
        return current;
      return { properties: withStamps(schema, declared, stamped, current, now), bigintId };
    },
    adopt(stored, undoLog) {
      const properties = plainProperties(stored);
      // A field that the caller has assigned since is newer than what was written.
      for (const [owner, field, before, after] of conversion.replaced)
        if (Object.is(owner[field], before)) undoLog.set(owner, field, after);
      for (const { field, name } of stamped) undoLog.set(instance, field, properties[name]);
      if (schema.id && !key.isComplete)
        undoLog.set(instance, schema.id.field, idForField(schema, stored.key, bigintId));
      if (stored.key.parent) undoLog.set(instance, "parent", stored.key.parent);
      const version = schema.version && properties[schema.version.name];
      undoLog.bind(instance, {
        key: stored.key,
        stamp: stored.stamp,
        version,
        undeclared,
        saved: savedProperties(schema, stored),
      });
      if (schema.afterSave.length === 0 || stored.stamp === stamp) return undefined;
      return () => asJustSaved(instance, changed, () => runHooks(instance, schema.afterSave));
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

/** A reference leads into the view's namespace, or under a rule into that of the entity which holds it. */
function placeReference(scope: Scope, holder: Key, target: Key, isRuled: boolean): Key | undefined {
  const namespace = scope.namespace ?? (isRuled ? holder.namespace : target.namespace);
  if (target.namespace !== "" && target.namespace !== namespace) return undefined;
  const placed = moveKey(target, { ...scope.partition, namespace });
  const boundary = keysFromBodies.has(target) ? scope.placement.boundary?.() : undefined;
  return !boundary || isWithin(placed, boundary) ? placed : undefined;
}

/** The fields that the write fills in, whatever the instance holds. */
function stampedFields(
  { createdAt, updatedAt, version }: ModelSchema,
  fields: Fields,
  rewrite: RewriteOptions | undefined,
): Field[] {
  const stamped: Field[] = [];
  if (createdAt && fields[createdAt.field] == null) stamped.push(createdAt);
  if (updatedAt && !(rewrite?.keepUpdatedAt && fields[updatedAt.field] != null)) stamped.push(updatedAt);
  if (version) stamped.push(version);
  return stamped;
}

function withStamps(
  { createdAt, version }: ModelSchema,
  declared: Properties,
  stamped: readonly Field[],
  current: StoredEntity | undefined,
  now: number,
): Properties {
  if (stamped.length === 0) return declared;
  const properties = { ...declared };
  for (const field of stamped) {
    const kept = field === createdAt && current ? plainProperties(current)[field.name] : undefined;
    properties[field.name] = field === version ? storedVersion(field, current) + 1 : (kept ?? new Date(now));
  }
  return properties;
}

/** A property that is absent loads as its default, so only with no default is it the same as one that is unset. */
function comesOutTheSame(
  schema: ModelSchema,
  declared: Properties,
  stamped: readonly Field[],
  current: StoredEntity,
): boolean {
  const before = plainProperties(current);
  return Object.keys({ ...before, ...declared }).every((name) => {
    const field = schema.byName.get(name);
    if (field && stamped.includes(field)) return before[name] != null;
    if (!Object.hasOwn(before, name)) return declared[name] === undefined && field?.initial === undefined;
    return Object.hasOwn(declared, name) && isDeepStrictEqual(before[name], declared[name]);
  });
}

function notThere(key: Key): DatastoreError {
  return new DatastoreError("NOT_FOUND", `${key.toString()} does not exist. Use put to create it.`);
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
