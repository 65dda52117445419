import { DatastoreError, type ErrorCode } from "../../errors.js";
import { reword } from "./reword.js";

/** Each status's code in gRPC, and in HTTP. */
const STATUS = {
  INVALID_ARGUMENT: [3, 400],
  DEADLINE_EXCEEDED: [4, 504],
  NOT_FOUND: [5, 404],
  ALREADY_EXISTS: [6, 409],
  PERMISSION_DENIED: [7, 403],
  RESOURCE_EXHAUSTED: [8, 429],
  FAILED_PRECONDITION: [9, 400],
  ABORTED: [10, 409],
  UNIMPLEMENTED: [12, 501],
  INTERNAL: [13, 500],
  UNAVAILABLE: [14, 503],
  DATA_LOSS: [15, 500],
} as const;

type StatusName = keyof typeof STATUS;

/** Any other is INTERNAL, which clients do not retry: after some of them the write may have landed. */
const BY_CODE: Partial<Record<ErrorCode, StatusName>> = {
  ALREADY_EXISTS: "ALREADY_EXISTS",
  CACHE_UNAVAILABLE: "UNAVAILABLE",
  CLOSED: "UNAVAILABLE",
  CONFLICT: "ABORTED",
  CORRUPTION: "DATA_LOSS",
  INVALID_ARGUMENT: "INVALID_ARGUMENT",
  INVALID_CURSOR: "INVALID_ARGUMENT",
  INVALID_KEY: "INVALID_ARGUMENT",
  INVALID_QUERY: "INVALID_ARGUMENT",
  INVALID_VALUE: "INVALID_ARGUMENT",
  LIMIT_EXCEEDED: "INVALID_ARGUMENT",
  MISSING_INDEX: "FAILED_PRECONDITION",
  NOT_FOUND: "NOT_FOUND",
  READ_ONLY: "PERMISSION_DENIED",
  TIMEOUT: "DEADLINE_EXCEEDED",
  LOCK_LOST: "ABORTED",
  MISSING_REFERENCE: "FAILED_PRECONDITION",
  REFERENCED: "FAILED_PRECONDITION",
  UNIQUE_VIOLATION: "ALREADY_EXISTS",
};

/** A status travels in a header, and clients drop a reply whose headers are too long. */
const MAX_DETAILS = 600;

/** A refusal that is addressed to a client. */
export class StatusError extends Error {
  constructor(
    readonly status: StatusName,
    message: string,
  ) {
    super(message);
  }
}

export function invalid(message: string): StatusError {
  return new StatusError("INVALID_ARGUMENT", message);
}

export function unimplemented(what: string): StatusError {
  return new StatusError("UNIMPLEMENTED", `ancestore does not implement ${what}.`);
}

export interface Status {
  readonly name: StatusName;
  readonly code: number;
  readonly httpStatus: number;
  readonly message: string;
}

export function toStatus(error: unknown): Status {
  const name =
    error instanceof StatusError
      ? error.status
      : (error instanceof DatastoreError && BY_CODE[error.code]) || "INTERNAL";
  const [code, httpStatus] = STATUS[name];
  return { name, code, httpStatus, message: reword(error).slice(0, MAX_DETAILS).toWellFormed() };
}
