/** Checks on the parts of an export's lines. */
import { describe, quote } from "../../describe.js";
import type { DatastoreError } from "../../errors.js";
import { isPlainObject } from "../../value/value.js";
import { badFile } from "../faults.js";

export type Fields = Record<string, unknown>;

export function checkFields(json: unknown, allowed: readonly string[]): asserts json is Fields {
  if (!isPlainObject(json)) throw badFile(`Expected an object, got ${describe(json)}.`);
  const extra = Object.keys(json).find((name) => !allowed.includes(name));
  if (extra !== undefined)
    throw badFile(`${quote(extra)} is not a field here. The fields are ${allowed.join(", ")}.`);
}

export function list(name: string, json: unknown): unknown[] {
  if (Array.isArray(json)) return json;
  throw wrong(name, "an array", json);
}

export function flag(name: string, json: unknown = false): boolean {
  if (typeof json === "boolean") return json;
  throw wrong(name, "true or false", json);
}

export function wrong(name: string, expected: string, json: unknown): DatastoreError {
  return badFile(`"${name}" must be ${expected}, got ${describe(json)}.`);
}
