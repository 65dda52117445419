import { describe, quote } from "./describe.js";
import { DatastoreError, type ErrorCode } from "./errors.js";

/** Refuses options that the caller does not know, so that a misspelt one is not ignored. */
export function checkOptions(
  what: string,
  options: unknown,
  known: readonly string[],
  code: ErrorCode = "INVALID_ARGUMENT",
): void {
  if (typeof options !== "object" || options === null || Array.isArray(options)) {
    throw new DatastoreError(code, `${what} takes an object of options, got ${describe(options)}.`);
  }
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown !== undefined) {
    throw new DatastoreError(code, `${what} has no option ${quote(unknown)}. It takes ${known.join(", ")}.`);
  }
}

export function checkInteger(
  what: string,
  value: unknown,
  least: number,
  code: ErrorCode = "INVALID_ARGUMENT",
): number {
  if (typeof value === "number" && Number.isSafeInteger(value) && value >= least) return value;
  throw new DatastoreError(
    code,
    `${what} must be a whole number of at least ${least}, got ${describe(value)}.`,
  );
}

export function checkArray(what: string, value: unknown): void {
  if (Array.isArray(value)) return;
  throw new DatastoreError("INVALID_ARGUMENT", `${what} takes an array, got ${describe(value)}.`);
}

export function checkFunction(what: string, value: unknown): void {
  if (typeof value === "function") return;
  throw new DatastoreError("INVALID_ARGUMENT", `${what} must be a function, got ${describe(value)}.`);
}

export function checkSignal(signal: AbortSignal | undefined): AbortSignal | undefined {
  if (signal === undefined || typeof signal?.addEventListener === "function") return signal;
  throw invalidArgument(`signal must be an AbortSignal, got ${describe(signal)}.`);
}

export function invalidArgument(message: string): DatastoreError {
  return new DatastoreError("INVALID_ARGUMENT", message);
}

export function checkBoolean(what: string, value: unknown): boolean | undefined {
  if (value === undefined || typeof value === "boolean") return value;
  throw invalidArgument(`${what} must be true or false, got ${describe(value)}.`);
}
