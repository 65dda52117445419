/** How a model's id field and parent make a key. */
import { describe } from "../describe.js";
import { DatastoreError } from "../errors.js";
import { invalidKey, type KeyId } from "../key/key-parts.js";
import { Key, madeBy, rootKey } from "../key/key.js";
import { instantiate, type Fields } from "./field.js";
import type { ModelSchema } from "./schema.js";
import { ANY, NUMBER, STRING, type ValueType } from "./value-type.js";

/** With no id, the key is incomplete. */
export function makeKey(schema: ModelSchema, id: KeyId | undefined, parent: unknown): Key<never> {
  if (id !== undefined) checkIdType(schema, id, declaredIdType(schema));
  return madeBy(
    schema.class,
    checkParent(schema, parent)?.child(schema.kind, id) ?? rootKey(schema.kind, id),
  );
}

/** Returns the parent, if there is one. */
export function checkParent(schema: ModelSchema, parent: unknown): Key | undefined {
  const { name } = schema.class;
  const parentKind = schema.parentKind();
  if (parent === undefined || parent === null) {
    if (parentKind !== undefined)
      throw new DatastoreError("MISSING_PARENT", `${name} needs a parent of kind "${parentKind}".`);
    return undefined;
  }
  if (!(parent instanceof Key))
    throw invalidKey(`The parent of a ${name} must be a Key, got ${describe(parent)}.`);
  if (parentKind !== undefined && parent.kind !== parentKind) {
    throw new DatastoreError(
      "MISSING_PARENT",
      `${name} needs a parent of kind "${parentKind}", got ${parent.toString()}.`,
    );
  }
  return parent;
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

export function declaredIdType({ id }: ModelSchema): ValueType {
  if (!id || id.auto || id.type === "number" || id.type === "bigint") return NUMBER;
  return id.type === "string" ? STRING : ANY;
}

export const ID_TYPE_ADVICE =
  'Give it a type, as in @Id(String), or write @Id("any") if both names and numbers are meant.';

const impliedIdTypes = new WeakMap<ModelSchema, ValueType>();

/** The same, or else that of the id's default. */
export function impliedIdType(schema: ModelSchema): ValueType {
  let type = impliedIdTypes.get(schema) ?? declaredIdType(schema);
  if (type === ANY && !schema.id!.takesAny && !impliedIdTypes.has(schema)) {
    const initial = typeof instantiate(schema.class)[schema.id!.field];
    type = initial === "string" ? STRING : initial === "number" || initial === "bigint" ? NUMBER : ANY;
    impliedIdTypes.set(schema, type);
  }
  return type;
}

export function checkIdType({ class: { name } }: ModelSchema, id: KeyId, type: ValueType): void {
  if (type.sort === "scalar" && (type === STRING) !== (typeof id === "string"))
    throw invalidKey(`The id of a ${name} is ${type.label}, got ${describe(id)}.`);
}
