/**
 * Makes class-transformer's `instanceToPlain`, which NestJS calls on every response, agree with `toJSON`,
 * and its `plainToInstance` read that JSON back.
 *
 * It ignores `toJSON` and offers no hook for a whole value. Registering decorators would not do: they cannot turn a Key
 * into a string, and they would replace the user's own. So its one recursive method is wrapped, and every value that is
 * not ancestore's passes through untouched.
 */
import { Key } from "../key/key.js";
import { isModel, type ModelInstance } from "../schema/binding.js";
import type { Class } from "../schema/definition.js";
import type { Fields } from "../schema/field.js";
import { Entity } from "../value/entity.js";
import { GeoPoint } from "../value/geo-point.js";
import { isPlainObject } from "../value/value.js";
import { rowWriterOf } from "./rows.js";
import { FROM_JSON, Rules, TO_JSON } from "./rules.js";
import { onEachCopy } from "./transformer/copies.js";
import { TransformOperationExecutor, type Executor } from "./transformer/internals.js";
import { restoreModel } from "./transformer/restore.js";
import { JsonWriter, shapeOfInstance } from "./writer.js";

export function interceptClassTransformer(): void {
  onEachCopy(intercept);
}

function intercept(prototype: Executor): void {
  const { transform, getKeys } = prototype;

  // class-transformer reads a member before it assigns it, and `key` throws while there is no id.
  prototype.getKeys = function (owner, object, isMap) {
    const names = getKeys.call(this, owner, object, isMap);
    const model = owner?.prototype as object | undefined;
    if (this.transformationType === TO_JSON || isMap || !model || !isModel(model)) return names;
    const rules = rulesOf(this);
    return names.filter((name) => !isGetterOnly(model, rules.memberName(owner!, name)));
  };

  prototype.transform = function (source, value, type, ...rest) {
    if (typeof value !== "object" || value === null)
      return transform.call(this, source, value, type, ...rest);
    if (this.transformationType !== TO_JSON) {
      // A copy would be made by calling the constructor with no arguments. These are immutable, and need none.
      if ((value instanceof Key || value instanceof GeoPoint) && type !== String) return value;
      if (type === GeoPoint && isPlainObject(value))
        return new GeoPoint(value.latitude as number, value.longitude as number);
      const result = transform.call(this, source, value, type, ...rest);
      if (
        this.transformationType === FROM_JSON &&
        isPlainObject(value) &&
        isModel(Object(result) as object)
      ) {
        const instance = result as ModelInstance & Fields;
        const owner = instance.constructor as Class;
        const name = rulesOf(this).jsonName(owner, "key", value);
        const key = getKeys.call(this, owner, value, false).includes(name) ? value[name] : undefined;
        restoreModel(instance, key, (embedded, plain) =>
          embedded.length > 0 ? plain : (this.transform(undefined, plain, embedded) as Fields),
        );
      }
      return result;
    }
    const json = toJSON(this, value);
    if (json === undefined) return transform.call(this, source, value, type, ...rest);
    // With `@Type(() => Summary)` on the member that holds an entity, that class narrows the result further.
    const narrowed = typeof type === "function" && type !== Object && !(value instanceof type);
    if (narrowed) return transform.call(this, source, json, type, ...rest);
    return isPlainObject(source) && isPlainObject(json) ? Object.assign(source, json) : json;
  };
}

/** Undefined for a value that is not ancestore's. */
function toJSON(executor: Executor, value: object): unknown {
  const writeRow = rowWriterOf(value);
  if (writeRow) return writeRow(new JsonWriter(rulesOf(executor)), value as Fields);
  if (isPlainObject(value) || Array.isArray(value)) return undefined;
  const known =
    isModel(value) ||
    value instanceof Entity ||
    value instanceof Key ||
    Boolean(shapeOfInstance(value)?.fields.length);
  return known ? new JsonWriter(rulesOf(executor)).value(value) : undefined;
}

/** Ancestore's own copy knows the decorators of every copy. */
function rulesOf({ transformationType, options }: Executor): Rules {
  return new Rules(new TransformOperationExecutor(transformationType, options));
}

function isGetterOnly(object: object | null, member: string): boolean {
  if (!object) return false;
  const descriptor = Object.getOwnPropertyDescriptor(object, member);
  if (!descriptor) return isGetterOnly(Object.getPrototypeOf(object) as object | null, member);
  return descriptor.get !== undefined && descriptor.set === undefined;
}
