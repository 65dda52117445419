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

/**
 * Marks the field that holds the last id of the key. The compiler checks the type against the field.
 *
 * - `@Id(String) name!: string;`
 * - `@Id(Number, { auto: true }) id!: number;`
 */
export function Id<const Type extends IdType>(
  type: Type,
  options?: Omit<IdOptions, "type">,
): TypedFieldDecorator<ValueOf<Type>>;
/**
 * Marks the field that holds the last id of the key. With the type as a first argument, the compiler checks it too.
 *
 * - `@Id({ auto: true }) id!: number;`
 */
export function Id(options?: IdOptions): FieldDecorator;
export function Id(first?: unknown, second?: IdOptions): FieldDecorator {
  return onMember("@Id()", (field) => ({
    id: { ...(optionsOf(`@Id() on ${field}`, first, second) as IdOptions), field },
  }));
}

/**
 * Declares a stored field. The compiler checks the type against the field, and each write checks the value.
 * On a getter it makes a computed property, which is stored and indexed but never loaded.
 *
 * - `@Property(String, { required: true }) title!: string;`
 * - `@Property([String]) labels: string[] = [];`
 * - `@Property(() => Address) home = new Address();`
 */
export function Property<const Type extends PropertyType>(
  type: Type,
  options?: Omit<PropertyOptions, "type">,
): TypedFieldDecorator<ValueOf<Type>>;
/**
 * Declares a stored field. With the type as a first argument, the compiler checks it too.
 * On a getter it makes a computed property, which is stored and indexed but never loaded.
 *
 * - `@Property({ index: false }) body = "";`
 */
export function Property(options?: PropertyOptions): FieldDecorator;
export function Property(first?: unknown, second?: PropertyOptions): FieldDecorator {
  return onMember("@Property()", (field) => ({
    properties: { [field]: optionsOf(`@Property() on ${field}`, first, second) },
  }));
}

/** Marks a `Date` field that the first write sets, unless the field already has one. */
export function CreatedAt(): FieldDecorator {
  return onMember("@CreatedAt()", (createdAt) => ({ createdAt }));
}

/** Marks a `Date` field that every write sets. */
export function UpdatedAt(): FieldDecorator {
  return onMember("@UpdatedAt()", (updatedAt) => ({ updatedAt }));
}

/** Marks a field that counts writes from 1. Writing an instance that is out of date fails with `CONFLICT`. */
export function Version(): FieldDecorator {
  return onMember("@Version()", (version) => ({ version }));
}

/** Marks a `Date` field from whose time on the entity counts as absent. A sweep then erases it. */
export function ExpiresAt(): FieldDecorator {
  return onMember("@ExpiresAt()", (expiresAt) => ({ expiresAt }));
}

/** Marks a unique string field by which `load` finds the entity when its id is not set. */
export function CacheId(): FieldDecorator {
  return onMember("@CacheId()", (cacheId) => ({ cacheId }));
}

/** A type as the first argument is short for the option `type`. */
function optionsOf(where: string, first: unknown, second: PropertyOptions | undefined): FieldOptions {
  if (isType(first) || second !== undefined) return withType(where, first, second);
  return first === undefined ? {} : (first as PropertyOptions);
}
