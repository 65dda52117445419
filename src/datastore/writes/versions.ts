/** Optimistic locking with `@Version()`. */
import type { StoredEntity } from "../../codec/record.js";
import { DatastoreError } from "../../errors.js";
import type { Key } from "../../key/key.js";
import type { Model } from "../../model/model.js";
import { plainProperties } from "../../model/registry.js";
import { bindingOf, bodyVersionOf } from "../../schema/binding.js";
import type { Field, Fields } from "../../schema/field.js";
import type { ModelSchema } from "../../schema/schema.js";

export function storedVersion(field: Field, stored: StoredEntity | undefined): number {
  const version = stored && plainProperties(stored)[field.name];
  return typeof version === "number" ? version : 0;
}

/**
 * Returns the check that the stored entity is the one which the instance was read from, or nothing for an instance
 * that claims no version. The record's stamp also catches what the number cannot: a write by a program that lacks the
 * model, and a delete followed by a create.
 *
 * @param strict A version that a request body named counts, and not the instance's own.
 */
export function checkVersion(
  { version: field }: ModelSchema,
  instance: Model,
  key: Key,
  strict: boolean,
): ((current: StoredEntity | undefined) => void) | undefined {
  if (!field) return undefined;
  const named = strict ? bodyVersionOf(instance) : undefined;
  const claimed = named ?? (instance as unknown as Fields)[field.field];
  const binding = bindingOf(instance);
  const stamp = binding?.key.equals(key) && binding.version === claimed ? binding.stamp : undefined;
  if (!claimed && stamp === undefined && named === undefined) return undefined;
  return (current) => {
    const actual = storedVersion(field, current);
    if (stamp === undefined ? !current || claimed === actual : stamp === current?.stamp) return;
    const change = !current ? "was deleted" : actual === claimed ? "was changed" : `is at version ${actual}`;
    throw new DatastoreError(
      "CONFLICT",
      `${key.toString()} ${change} since this copy was read at version ${Number(claimed ?? 0)}. Load it again.`,
    );
  };
}
