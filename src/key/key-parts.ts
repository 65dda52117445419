import { describe } from "../describe.js";
import { DatastoreError } from "../errors.js";

/** The id in a key: a name, or a non-zero int64, which is a `number` where that is exact and a `bigint` beyond. */
export type KeyId = string | number | bigint;

/** A kind and its id. Only the last element of a path may lack the id. */
export type PathElement = readonly [kind: string, id: KeyId | undefined];

/** A key as its string formats spell it: not yet validated, with `""` for whatever is absent. */
export interface KeyParts {
  readonly path: readonly PathElement[];
  readonly namespace: string;
  readonly app: string;
  readonly database: string;
}

export function invalidKey(message: string, cause?: unknown): DatastoreError {
  return new DatastoreError("INVALID_KEY", message, cause === undefined ? undefined : { cause });
}

/** App Engine puts a cluster before a project's name, as in `s~name`. */
export function projectOf(app: string): string {
  return app.slice(app.indexOf("~") + 1);
}

/** Gives each id one representation, so that `===` compares ids. */
export function normalizeId(kind: string, id: unknown): KeyId {
  if (typeof id === "string") {
    if (id === "") throw invalidKey(`The name of a ${kind} key cannot be empty.`);
    return checkText(`The name of a ${kind} key`, id);
  }
  if (typeof id === "number" && id !== 0) {
    if (Number.isSafeInteger(id)) return id;
    const advice = Number.isInteger(id) ? " Pass a bigint for ids beyond 2^53 - 1." : "";
    throw invalidKey(`The id of a ${kind} key must be a safe integer, got ${id}.${advice}`);
  }
  if (typeof id === "bigint" && id !== 0n) {
    if (BigInt.asIntN(64, id) !== id)
      throw invalidKey(`The id of a ${kind} key must fit an int64, got ${id}.`);
    return Number.isSafeInteger(Number(id)) ? Number(id) : id;
  }
  throw invalidKey(`The id of a ${kind} key must be a string or a non-zero integer, got ${describe(id)}.`);
}

export function checkText(what: string, text: unknown): string {
  if (typeof text !== "string") throw invalidKey(`${what} must be a string, got ${describe(text)}.`);
  if (!text.isWellFormed()) throw invalidKey(`${what} holds a lone surrogate, which UTF-8 cannot represent.`);
  return text;
}

/** The bytes that a path element takes in a row key. It mirrors `encodePath`. */
export function elementSize(kind: string, id: KeyId | undefined): number {
  if (typeof id === "string") return textSize(kind) + 1 + textSize(id);
  let size = textSize(kind) + 1;
  // As a double, 2^56 - 1 would round up and count one byte too many.
  if (typeof id === "bigint") return size + Math.ceil((id < 0 ? -id : id).toString(16).length / 2);
  for (let rest = Math.abs(id ?? 0); rest >= 1; rest /= 256) size++;
  return size;
}

/** UTF-8, with bytes 0 and 1 escaped and a terminator. */
export function textSize(text: string): number {
  let size = text.length + 1;
  for (let i = 0; i < text.length; i++) {
    const unit = text.charCodeAt(i);
    if (unit < 2 || unit >= 0x80) size += unit < 0x800 || isSurrogate(unit) ? 1 : 2;
  }
  return size;
}

/** Orders ids before names. An absent id comes first. */
export function compareIds(a: KeyId | undefined, b: KeyId | undefined): number {
  if (a === b) return 0;
  if (a === undefined || b === undefined) return a === undefined ? -1 : 1;
  if (typeof a === "string") return typeof b === "string" ? compareText(a, b) : 1;
  return typeof b === "string" || a < b ? -1 : 1;
}

/** Orders strings by their UTF-8 bytes, where `<` would misplace the characters beyond U+FFFF. */
export function compareText(a: string, b: string): number {
  if (a === b) return 0;
  let at = 0;
  while (a.charCodeAt(at) === b.charCodeAt(at)) at++;
  return (a.codePointAt(at) ?? -1) < (b.codePointAt(at) ?? -1) ? -1 : 1;
}

function isSurrogate(unit: number): boolean {
  return unit >= 0xd800 && unit < 0xe000;
}
