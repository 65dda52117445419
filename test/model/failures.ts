import { DatastoreError, type ErrorCode } from "ancestore";
import { expect } from "vitest";

/** Asserts that `action` throws or rejects with this code, and with a message that has each of `parts`. */
export async function fails(
  action: Promise<unknown> | (() => unknown),
  code: ErrorCode,
  ...parts: string[]
): Promise<DatastoreError> {
  const error: unknown = await (async () => (typeof action === "function" ? action() : action))().then(
    () => "no error",
    (thrown) => thrown,
  );
  expect(error).toBeInstanceOf(DatastoreError);
  const failure = error as DatastoreError;
  expect(failure.code, failure.message).toBe(code);
  for (const part of parts) expect(failure.message).toContain(part);
  return failure;
}
