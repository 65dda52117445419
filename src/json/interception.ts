/**
 * Makes class-transformer's `instanceToPlain`, which NestJS calls on every response, agree with `toJSON`.
 *
 * It ignores `toJSON` and offers no hook for a whole value. Registering decorators would not do: they cannot turn a Key
 * into a string, and they would replace the user's own. So its one recursive method is wrapped, and every value that is
 * not ancestore's passes through untouched.
 */
import { Key } from "../key/key.js";
import { isModel } from "../schema/binding.js";
import type { Fields } from "../schema/field.js";
import { Entity } from "../value/entity.js";
import { GeoPoint } from "../value/geo-point.js";
import { isPlainObject } from "../value/value.js";
import { rowWriterOf } from "./rows.js";
import { Rules, TO_JSON, TransformOperationExecutor, type Executor } from "./rules.js";
import { JsonWriter, shapeOfInstance } from "./writer.js";

export function interceptClassTransformer(): void {
  const { prototype } = TransformOperationExecutor;
  const { transform } = prototype;
  prototype.transform = function (source, value, type, ...rest) {
    if (typeof value !== "object" || value === null)
      return transform.call(this, source, value, type, ...rest);
    if (this.transformationType !== TO_JSON) {
      // A copy would be made by calling the constructor with no arguments. These are immutable, and need none.
      const shared = (value instanceof Key || value instanceof GeoPoint) && type !== String;
      return shared ? value : transform.call(this, source, value, type, ...rest);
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
  if (writeRow) return writeRow(new JsonWriter(new Rules(executor)), value as Fields);
  if (isPlainObject(value) || Array.isArray(value)) return undefined;
  const known =
    isModel(value) ||
    value instanceof Entity ||
    value instanceof Key ||
    Boolean(shapeOfInstance(value)?.fields.length);
  return known ? new JsonWriter(new Rules(executor)).value(value) : undefined;
}
