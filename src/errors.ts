/** What went wrong, in a form that programs can rely on. Messages may change; codes do not. */
export type ErrorCode =
  | "ALREADY_EXISTS"
  | "CACHE_NOT_CLEARED"
  | "CACHE_UNAVAILABLE"
  | "CHANGES_TRIMMED"
  | "CLOSED"
  | "CONFLICT"
  | "CORRUPTION"
  | "ENGINE_FAILURE"
  | "INVALID_ARGUMENT"
  | "INVALID_CURSOR"
  | "INVALID_KEY"
  | "INVALID_MODEL"
  | "INVALID_QUERY"
  | "INVALID_VALUE"
  | "LIMIT_EXCEEDED"
  | "LOCKED"
  | "LOCK_LOST"
  | "MISSING_DEPENDENCY"
  | "MISSING_ID"
  | "MISSING_INDEX"
  | "MISSING_PARENT"
  | "MISSING_REFERENCE"
  | "NOT_FOUND"
  | "OUTCOME_UNKNOWN"
  | "READ_ONLY"
  | "REFERENCED"
  | "TIMEOUT"
  | "UNIQUE_VIOLATION"
  | "UNSUPPORTED_FORMAT";

/** One bad property, such as `{ path: "address.zip", message: "must be a string, got the number 2134" }`. */
export interface ValueIssue {
  readonly path: string;
  readonly message: string;
}

/**
 * The class of every error that ancestore raises. Tell them apart by `code`.
 *
 * @example
 * if (error instanceof DatastoreError && error.code === "UNIQUE_VIOLATION") console.log(error.issues);
 */
export class DatastoreError extends Error {
  override readonly name = "DatastoreError";
  /** What went wrong. Messages may change; codes do not. */
  readonly code: ErrorCode;
  /**
   * The properties at fault, on an `INVALID_VALUE` error, and on a write's `UNIQUE_VIOLATION` or `MISSING_REFERENCE`.
   */
  declare readonly issues?: readonly ValueIssue[];
  /** On an error in the text of GQL: the index of the character at fault. */
  declare readonly position?: number;

  constructor(
    code: ErrorCode,
    message: string,
    details?: { cause?: unknown; issues?: readonly ValueIssue[] },
  ) {
    super(message, details && "cause" in details ? { cause: details.cause } : undefined);
    this.code = code;
    if (details?.issues) this.issues = details.issues;
  }
}

export function hasCode(error: unknown, code: ErrorCode): error is DatastoreError {
  return error instanceof DatastoreError && error.code === code;
}

/** The code of an error's `cause` when an engine got no answer, as Node has it for a socket. */
export const TIMED_OUT = "ETIMEDOUT";

export function messageOf(error: unknown): string {
  return typeof error === "object" && error !== null && "message" in error
    ? String(error.message)
    : String(error);
}

/** Every write pays for each of them. */
const CALLER_FRAMES = 4;

const traced = new WeakSet<Error>();

/**
 * Notes where a call was made. A commit fails long after that, deep within the store, so its own stack has no frame of
 * the caller. The result adds those frames to an error, and throws it.
 * @param below The frames begin with its caller.
 */
export function rethrowerFromHere(below: (...args: never[]) => unknown): (error: unknown) => never {
  const site: { stack?: string } = {};
  const { stackTraceLimit } = Error;
  Reflect.set(Error, "stackTraceLimit", Math.min(stackTraceLimit, CALLER_FRAMES));
  Error.captureStackTrace(site, below);
  Reflect.set(Error, "stackTraceLimit", stackTraceLimit);
  return (error) => {
    if (error instanceof DatastoreError && !traced.has(error)) {
      traced.add(error);
      error.stack += String(site.stack).replace(/^.*/, "");
    }
    throw error;
  };
}
