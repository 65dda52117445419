import {
  isType,
  withType,
  type FieldOptions,
  type IdOptions,
  type IdType,
  type PropertyOptions,
  type PropertyType,
} from "../src/schema/definition.js";
import { onMember, type FieldDecorator } from "./dialects.js";
import type { TypedFieldDecorator, ValueOf } from "./field-types.js";

/** The field that holds the last id of the key: `@Id(String)`, or `@Id(Number, { auto: true })`. */
export function Id<const Type extends IdType>(
  type: Type,
  options?: Omit<IdOptions, "type">,
): TypedFieldDecorator<ValueOf<Type>>;
export function Id(options?: IdOptions): FieldDecorator;
export function Id(first?: unknown, second?: IdOptions): FieldDecorator {
  return onMember("@Id()", (field) => ({
    id: { ...(optionsOf(`@Id() on ${field}`, first, second) as IdOptions), field },
  }));
}

/**
 * A stored field: `@Property(String, { required: true })`, `@Property([String])` or `@Property(() => Address)`.
 * On a getter it makes a computed property, which is stored and indexed but never loaded.
 */
export function Property<const Type extends PropertyType>(
  type: Type,
  options?: Omit<PropertyOptions, "type">,
): TypedFieldDecorator<ValueOf<Type>>;
export function Property(options?: PropertyOptions): FieldDecorator;
export function Property(first?: unknown, second?: PropertyOptions): FieldDecorator {
  return onMember("@Property()", (field) => ({
    properties: { [field]: optionsOf(`@Property() on ${field}`, first, second) },
  }));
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

/** A type as the first argument is short for the option `type`. */
function optionsOf(where: string, first: unknown, second: PropertyOptions | undefined): FieldOptions {
  if (isType(first) || second !== undefined) return withType(where, first, second);
  return first === undefined ? {} : (first as PropertyOptions);
}
