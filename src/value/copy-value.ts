import { types } from "node:util";
import { describe } from "../describe.js";
import { DatastoreError, type ValueIssue } from "../errors.js";
import { Key } from "../key/key.js";
import { limitExceeded, LIMITS } from "../limits.js";
import { GeoPoint } from "./geo-point.js";
import { isPlainObject, type Properties, type Value } from "./value.js";

/**
 * Checks that a value can be stored, and copies it so that later changes to the original do not reach the write.
 * Faults are added to `issues`, and the result is then not to be used.
 *
 * @param path Where the value is, for messages: `address.lines[2]`.
 * @param depth How many arrays and objects enclose it, not counting the entity.
 */
export function copyValue(value: unknown, path: string, depth: number, issues: ValueIssue[]): Value {
  const fault = (message: string): null => (issues.push({ path, message }), null);
  switch (typeof value) {
    case "boolean":
    case "number":
      return value;
    case "string":
      return value.isWellFormed() ? value : fault("holds a lone surrogate, which UTF-8 cannot represent");
    case "bigint":
      return BigInt.asIntN(64, value) === value ? value : fault(`must fit an int64, got ${value}`);
  }
  if (value === null || value instanceof GeoPoint) return value;
  if (value instanceof Key)
    return value.isComplete ? value : fault(`holds the incomplete key ${value.toString()}`);
  if (Array.isArray(value)) {
    checkNesting(path, depth);
    return Array.from(value, (item, i) => copyValue(item, `${path}[${i}]`, depth + 1, issues));
  }
  if (value instanceof Date || types.isDate(value)) {
    return Number.isNaN(value.getTime()) ? fault("is an invalid Date") : new Date(value.getTime());
  }
  if (isPlainObject(value)) {
    checkNesting(path, depth);
    return copyProperties(value, `${path}.`, depth + 1, issues);
  }
  if (types.isUint8Array(value)) return Buffer.isBuffer(value) ? Buffer.from(value) : new Uint8Array(value);
  return fault(`cannot be stored: it is ${describe(value)}`);
}

export function copyProperties(
  source: object,
  prefix: string,
  depth: number,
  issues: ValueIssue[],
): Properties {
  const copy: Properties = {};
  for (const [name, value] of Object.entries(source)) {
    const path = prefix + name;
    if (!isStorableName(name, depth)) issues.push({ path, message: "is not a name that can be stored" });
    else copy[name] = value === undefined ? undefined : copyValue(value, path, depth, issues);
  }
  return copy;
}

/** Queries use `__key__` and `__id__` for an entity's identity, and `__proto__` cannot be assigned. */
export function isStorableName(name: string, depth: number): boolean {
  if (name === "__proto__" || !name.isWellFormed()) return false;
  return depth > 0 || (name !== "" && name !== "__key__" && name !== "__id__");
}

/** This also ends the walk of a value that contains itself. */
export function checkNesting(path: string, depth: number): void {
  if (depth >= LIMITS.nesting)
    throw limitExceeded(`"${path}" is nested too deep`, depth + 1, "levels", LIMITS.nesting);
}

/** For example: `Post /Tags:golang/Post:7: "address.zip" must be a string, got the number 2134.` */
export function invalidValue(subject: string, issues: readonly ValueIssue[]): DatastoreError {
  const shown = issues.slice(0, 10).map(({ path, message }) => (path ? `"${path}" ${message}` : message));
  if (issues.length > shown.length) shown.push(`and ${issues.length - shown.length} more`);
  return new DatastoreError("INVALID_VALUE", `${subject}: ${shown.join("; ")}.`, { issues });
}
