import { DatastoreError } from "ancestore";

/** The code of the `DatastoreError` that `action` throws, or `undefined` if it returns. */
export function codeOf(action: () => unknown): string | undefined {
  try {
    action();
    return undefined;
  } catch (error) {
    if (error instanceof DatastoreError) return error.code;
    throw error;
  }
}
