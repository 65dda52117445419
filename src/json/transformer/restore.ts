/** Completes a model that `plainToInstance` made from the model's own JSON, of which it copies strings as they are. */
import { hasCode } from "../../errors.js";
import { Key } from "../../key/key.js";
import { bind, bindingOf, type ModelInstance } from "../../schema/binding.js";
import { SUBKINDS, type Class } from "../../schema/definition.js";
import type { Fields } from "../../schema/field.js";
import { idForField, idIn, spellsKey } from "../../schema/identity.js";
import { schemaOf, type ModelSchema } from "../../schema/schema.js";
import { shapeOf, type Shape } from "../../schema/shape.js";
import { typeOfValue, type ValueType } from "../../schema/value-type.js";
import { asVariant, variantHeld } from "../../schema/variants.js";
import { isPlainObject } from "../../value/value.js";
import { parseScalar } from "../scalars.js";

/** Makes an instance of an embedded class as class-transformer would under `@Type`, unless its constructor needs arguments. */
type Embed = (owner: Class, plain: Fields) => Fields;

/**
 * Nothing is checked here: what does not spell its type stays as it came, for a validator or the write to refuse.
 * @param keyText The JSON's key. It is ignored if the id or the parent says otherwise, as in an edited copy.
 */
export function restoreModel(instance: ModelInstance & Fields, keyText: unknown, embed: Embed): void {
  const schema = schemaOfModel(instance.constructor as Class);
  if (!schema) return;
  restoreFields(schema, instance, embed);
  const fields: Fields = instance;
  if (typeof fields.parent === "string") fields.parent = keyIn(fields.parent) ?? fields.parent;
  if (schema.id?.type === "bigint" && typeof fields[schema.id.field] === "string")
    fields[schema.id.field] = restore(typeOfValue(0n), fields[schema.id.field], embed);

  const key = keyIn(keyText);
  if (key?.kind !== schema.kind || !key.isComplete || bindingOf(instance)) return;
  if (schema.id) {
    const id = idIn(schema, fields);
    if (id === undefined || id === String(key.id))
      fields[schema.id.field] = idForField(schema, key, id !== undefined);
  }
  if (key.parent) fields.parent ??= key.parent;
  if (!spellsKey(schema, fields, key)) return;
  // Where the fields say all that the key does, they stay free to change, as on any new instance.
  if (!instance.hasKey || !instance.key.equals(key)) bind(instance, { key });
}

function restoreFields(shape: Shape, instance: Fields, embed: Embed): Fields {
  for (const field of shape.fields) {
    if (field.computed) continue;
    const json = instance[field.field];
    const value = restore(field.impliedType, json, embed, field.holdsBuffers);
    if (value !== json) instance[field.field] = value;
  }
  return instance;
}

function restore(type: ValueType, json: unknown, embed: Embed, buffer = false): unknown {
  if (json === null || json === undefined) return json;
  switch (type.sort) {
    case "scalar": {
      const value = parseScalar(type, json) ?? json;
      return buffer && value !== json && value instanceof Uint8Array ? Buffer.from(value) : value;
    }
    case "array":
      if (Array.isArray(json)) return json.map((item) => restore(type.item, item, embed, buffer));
      return type.optional ? restore(type.item, json, embed, buffer) : json;
    case "embedded": {
      const owner = variantHeld(type.class, json);
      if (!owner) return json;
      const instance = isPlainObject(json) ? embed(owner, json) : (json as Fields);
      if (asVariant(owner)) delete instance[SUBKINDS];
      return restoreFields(shapeOf(owner), instance, embed);
    }
    case "converted":
      // Without a class there is no telling a value from its stored form.
      return type.class && !(json instanceof type.class)
        ? type.fromStored(restore(type.stored, json, embed))
        : json;
    default:
      return json;
  }
}

function keyIn(json: unknown): Key | undefined {
  if (json instanceof Key) return json;
  try {
    return typeof json === "string" ? Key.fromUrlsafe(json) : undefined;
  } catch (error) {
    if (hasCode(error, "INVALID_KEY")) return undefined;
    throw error;
  }
}

/** Undefined for a class that extends `Model` and has no kind, such as a DTO derived from a model. */
function schemaOfModel(owner: Class): ModelSchema | undefined {
  try {
    return schemaOf(owner);
  } catch (error) {
    if (hasCode(error, "INVALID_MODEL")) return undefined;
    throw error;
  }
}
