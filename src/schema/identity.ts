/** How a model's id field and parent make a key. */
import { describe } from "../describe.js";
import { DatastoreError } from "../errors.js";
import { invalidKey, type KeyId } from "../key/key-parts.js";
import { Key, rootKey } from "../key/key.js";
import type { ModelSchema } from "./schema.js";
import type { Fields } from "./shape.js";

/** With no id, the key is incomplete. */
export function makeKey(schema: ModelSchema, id: KeyId | undefined, parent: unknown): Key<never> {
  const { name } = schema.class;
  if (id !== undefined) checkIdType(schema, id);
  const parentKind = schema.parentKind();
  if (parent === undefined || parent === null) {
    if (parentKind !== undefined)
      throw new DatastoreError("MISSING_PARENT", `${name} needs a parent of kind "${parentKind}".`);
    return rootKey(schema.kind, id);
  }
  if (!(parent instanceof Key))
    throw invalidKey(`The parent of a ${name} must be a Key, got ${describe(parent)}.`);
  if (parentKind !== undefined && parent.kind !== parentKind) {
    throw new DatastoreError(
      "MISSING_PARENT",
      `${name} needs a parent of kind "${parentKind}", got ${parent.toString()}.`,
    );
  }
  return parent.child(schema.kind, id);
}

/** The id in an instance's field. An empty string is no id, and neither is 0 in an automatic one. */
export function idIn(schema: ModelSchema, instance: Fields): KeyId | undefined {
  const id = schema.id && instance[schema.id.field];
  return id === null || id === "" || (schema.id?.auto && (id === 0 || id === 0n))
    ? undefined
    : (id as KeyId | undefined);
}

/** Whether an instance's id field and parent still spell this key. */
export function spellsKey(schema: ModelSchema, instance: Fields, key: Key): boolean {
  const id = schema.id ? instance[schema.id.field] : key.id;
  const sameId =
    id === key.id || (typeof id === "bigint" && typeof key.id === "number" && id === BigInt(key.id));
  return sameId && (key.parent ? key.parent.equals(instance.parent as Key) : !instance.parent);
}

/** The id of a key, as the model's field holds it. */
export function idForField(schema: ModelSchema, { id }: Key, bigintId: boolean): KeyId | undefined {
  return typeof id === "number" && (schema.id?.type === "bigint" || (bigintId && !schema.id?.type))
    ? BigInt(id)
    : id;
}

export function missingId({ class: { name }, id }: ModelSchema): DatastoreError {
  const advice = !id || id.auto ? "It gets one when it is created." : `Set "${id.field}".`;
  return new DatastoreError("MISSING_ID", `This ${name} has no id. ${advice}`);
}

function checkIdType({ class: { name }, id: field }: ModelSchema, id: KeyId): void {
  const numeric = !field || field.auto || field.type === "number" || field.type === "bigint";
  if (numeric ? typeof id === "string" : field.type === "string" && typeof id !== "string") {
    throw invalidKey(`The id of a ${name} is ${numeric ? "a number" : "a string"}, got ${describe(id)}.`);
  }
}
