/** What fixtures and factories have in common: values in which something may stand for a key. */
import { types } from "node:util";
import { describe } from "../describe.js";
import { Handle, scopeOf } from "../datastore/handle.js";
import type { Scope } from "../datastore/scope.js";
import { DatastoreError } from "../errors.js";
import type { Key } from "../key/key.js";
import { Model, type ModelValues } from "../model/model.js";
import { instantiate, type Fields } from "../model/shape.js";
import { checkNesting } from "../value/copy-value.js";
import { isEmbedded, isPlainObject } from "../value/value.js";

/** `V`, in which a `Stand` may take the place of any key. */
export type WithStandIns<V, Stand> = V extends Key
  ? V | Stand
  : V extends Date | Uint8Array | ((...args: never[]) => unknown)
    ? V
    : V extends object
      ? { [Name in keyof V]: WithStandIns<V[Name], Stand> }
      : V;

/** What `Model.of` takes. A `Stand` may be the parent or a key among the properties, but not the entity's own key. */
export type Template<T, Stand> = WithStandIns<Omit<ModelValues<T>, "key">, Stand> & {
  readonly key?: Key | undefined;
};

/**
 * Copies values deeply, so that a test which changes an entity leaves its template as it was.
 * @param replace Gives what is to take an object's place, or `undefined` to have it copied.
 */
export function copyTemplate(values: object, replace: (value: object, path: string) => unknown): Fields {
  const copy = (value: unknown, path: string, depth: number): unknown => {
    if (typeof value !== "object" || value === null) return value;
    const replaced = replace(value, path);
    if (replaced !== undefined) return replaced;
    if (types.isDate(value)) return new Date(value);
    if (types.isUint8Array(value)) return Uint8Array.prototype.slice.call(value);
    if (!Array.isArray(value) && !isCopyable(value)) return value;
    checkNesting(path, depth);
    if (Array.isArray(value)) return value.map((item, i) => copy(item, `${path}[${i}]`, depth + 1));
    const fields = copyFields(value, `${path}.`, depth + 1);
    return isPlainObject(value) ? fields : Object.assign(instantiate(value.constructor as never), fields);
  };
  const copyFields = (source: object, prefix: string, depth: number): Fields =>
    Object.fromEntries(
      Object.entries(source).map(([name, value]) => [name, copy(value, prefix + name, depth)]),
    );
  return copyFields(values, "", 0);
}

export function instanceOf<T extends Model>(model: new () => T, values: Fields): T {
  return (model as unknown as { of(values: Fields): T }).of(values);
}

export function checkValues(what: string, values: unknown): void {
  if (isPlainObject(values)) return;
  throw new DatastoreError("INVALID_ARGUMENT", `${what} must be a plain object, got ${describe(values)}.`);
}

/** @internal */
export function scopeFor(what: string, db: unknown): Scope {
  if (db instanceof Handle) return scopeOf(db);
  throw new DatastoreError("INVALID_ARGUMENT", `${what} takes a database first, got ${describe(db)}.`);
}

/** Anything else is immutable, or is left as it is for the write to refuse by name. */
function isCopyable(value: object): boolean {
  return (
    isEmbedded(value) &&
    !(value instanceof Model) &&
    Object.prototype.toString.call(value) === "[object Object]"
  );
}
