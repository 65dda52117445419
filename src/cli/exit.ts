import { DatastoreError, type ErrorCode } from "../errors.js";

export const EXIT = { ok: 0, failed: 1, usage: 2, notFound: 3, damaged: 4, busy: 5 } as const;

export type ExitCode = (typeof EXIT)[keyof typeof EXIT];

const BY_ERROR: Partial<Record<ErrorCode, ExitCode>> = {
  INVALID_ARGUMENT: EXIT.usage,
  INVALID_CURSOR: EXIT.usage,
  INVALID_KEY: EXIT.usage,
  INVALID_QUERY: EXIT.usage,
  NOT_FOUND: EXIT.notFound,
  CORRUPTION: EXIT.damaged,
  CONFLICT: EXIT.busy,
  LOCKED: EXIT.busy,
  TIMEOUT: EXIT.busy,
};

export function exitCodeFor(error: unknown): ExitCode {
  if (error instanceof DatastoreError) return BY_ERROR[error.code] ?? EXIT.failed;
  return (error as { code?: unknown } | null)?.code === "ENOENT" ? EXIT.notFound : EXIT.failed;
}

/** The command line itself is at fault. */
export function usageError(message: string): DatastoreError {
  return new DatastoreError("INVALID_ARGUMENT", message);
}
