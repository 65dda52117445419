import type { IdOptions, PropertyOptions } from "../src/schema/definition.js";
import { onMember, type FieldDecorator } from "./dialects.js";

/** The field that holds the last id of the key: a string, a number or a bigint. */
export function Id(options: IdOptions = {}): FieldDecorator {
  return onMember("@Id()", (field) => ({ id: { ...options, field } }));
}

/** A stored field. On a getter it makes a computed property, which is stored and indexed but never loaded. */
export function Property(options: PropertyOptions = {}): FieldDecorator {
  return onMember("@Property()", (field) => ({ properties: { [field]: options } }));
}

/** A `Date` that the first write sets, unless the field already has one. */
export function CreatedAt(): FieldDecorator {
  return onMember("@CreatedAt()", (createdAt) => ({ createdAt }));
}

/** A `Date` that every write sets. */
export function UpdatedAt(): FieldDecorator {
  return onMember("@UpdatedAt()", (updatedAt) => ({ updatedAt }));
}

/** A number that counts writes from 1. Writing an instance that is out of date fails with `CONFLICT`. */
export function Version(): FieldDecorator {
  return onMember("@Version()", (version) => ({ version }));
}

/** A `Date` from which on the entity counts as absent. */
export function ExpiresAt(): FieldDecorator {
  return onMember("@ExpiresAt()", (expiresAt) => ({ expiresAt }));
}

/** A unique string by which `load` finds the entity when its id is not set. */
export function CacheId(): FieldDecorator {
  return onMember("@CacheId()", (cacheId) => ({ cacheId }));
}
