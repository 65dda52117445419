import { types } from "node:util";
import { describe } from "../describe.js";
import { DatastoreError, type ValueIssue } from "../errors.js";
import { Key } from "../key/key.js";
import { limitExceeded, LIMITS } from "../limits.js";
import { GeoPoint } from "./geo-point.js";
import { isPlainObject, type Properties, type Value } from "./value.js";

/** A value with more faults than this is wrong throughout, and listing them all could exhaust the memory. */
const MAX_ISSUES = 10_000;

/**
 * Checks that the values of one entity can be stored, and copies them so that later changes to the originals do not
 * reach the write. Faults are added to `issues`, and the results are then not to be used.
 */
export class ValueCopier {
  /** The least that the values so far will take in a record. A small value can stand for a vast one, by sharing parts. */
  bytes = 0;

  /** @param heldKey Gives the key to store in place of one that a value holds. */
  constructor(
    private readonly heldKey?: (key: Key) => Key,
    readonly issues: ValueIssue[] = [],
    private readonly maxBytes: number = LIMITS.entityBytes,
  ) {}

  /**
   * @param path Where the value is, for messages: `address.lines[2]`.
   * @param depth How many arrays and objects enclose it, not counting the entity.
   */
  value(value: unknown, path: string, depth: number): Value {
    switch (typeof value) {
      case "boolean":
      case "number":
        return value;
      case "string":
        this.count(value.length, path);
        return value.isWellFormed()
          ? value
          : this.fault(path, "holds a lone surrogate, which UTF-8 cannot represent");
      case "bigint":
        return BigInt.asIntN(64, value) === value
          ? value
          : this.fault(path, `must fit an int64, got ${value}`);
    }
    if (value === null || value instanceof GeoPoint) return value;
    if (value instanceof Key) {
      this.count(value.kind.length + (typeof value.id === "string" ? value.id.length : 0), path);
      return value.isComplete
        ? (this.heldKey?.(value) ?? value)
        : this.fault(path, `holds the incomplete key ${value.toString()}`);
    }
    if (Array.isArray(value))
      return this.array(value, path, depth, (item, at) => this.value(item, at, depth + 1));
    if (value instanceof Date || types.isDate(value)) {
      return Number.isNaN(value.getTime())
        ? this.fault(path, "is an invalid Date")
        : new Date(value.getTime());
    }
    if (isPlainObject(value)) {
      checkNesting(path, depth);
      return this.properties(value, `${path}.`, depth + 1);
    }
    if (!types.isUint8Array(value)) return this.fault(path, `cannot be stored: it is ${describe(value)}`);
    this.count(value.length, path);
    return Buffer.isBuffer(value) ? Buffer.from(value) : new Uint8Array(value);
  }

  array(
    items: readonly unknown[],
    path: string,
    depth: number,
    copyItem: (item: unknown, path: string) => Value,
  ): Value[] {
    checkNesting(path, depth);
    this.count(items.length, path);
    return Array.from(items, (item, i) => copyItem(item, `${path}[${i}]`));
  }

  properties(source: object, prefix: string, depth: number): Properties {
    const copy: Properties = {};
    for (const [name, value] of Object.entries(source)) {
      const path = prefix + name;
      this.count(name.length + 1, path);
      if (!isStorableName(name, depth)) this.fault(path, "is not a name that can be stored");
      else copy[name] = value === undefined ? undefined : this.value(value, path, depth);
    }
    return copy;
  }

  count(bytes: number, path: string): void {
    if ((this.bytes += bytes) > this.maxBytes) throw tooLarge(path, this.bytes);
  }

  fault(path: string, message: string): null {
    if (this.issues.length < MAX_ISSUES) this.issues.push({ path, message });
    return null;
  }
}

/** For a value that is no part of a write yet, and so has no limit on its size. */
export function copyValue(value: unknown, path: string, depth: number, issues: ValueIssue[]): Value {
  return new ValueCopier(undefined, issues, Infinity).value(value, path, depth);
}

/** An array can claim any length and take no memory, so that is checked before anything walks it. */
export function checkArrayLength(value: unknown, path: string): void {
  if (Array.isArray(value) && value.length > LIMITS.entityBytes) throw tooLarge(path, value.length);
}

function tooLarge(path: string, bytes: number): DatastoreError {
  return limitExceeded(
    `The entity is too large, counting as far as "${path}"`,
    bytes,
    "bytes",
    LIMITS.entityBytes,
  );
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
