/** From ancestore's errors to problem details (RFC 9457). */
import { STATUS_CODES } from "node:http";
import type { DatastoreError, ErrorCode, ValueIssue } from "../errors.js";
import { MaskedError } from "./masked-error.js";
import type { HttpRequest } from "./parameters.js";
import { publicIssues, visibleIssues } from "./public-issues.js";
import { notFound, Refusal } from "./refusal.js";
import { registryOf, type RequestScope } from "./request-scope.js";

export const PROBLEM_TYPE = "application/problem+json; charset=utf-8";

export interface Problem {
  readonly title: string | undefined;
  readonly status: number;
  readonly code?: ErrorCode;
  readonly detail?: string;
  readonly issues?: readonly ValueIssue[];
}

/** The errors' own messages name keys and values, so none is sent. A code that is not here is the server's fault. */
const ANSWERS: Partial<Record<ErrorCode, readonly [status: number, detail: string]>> = {
  INVALID_KEY: [400, "A key or an id is not valid."],
  INVALID_CURSOR: [400, "The cursor is not one of this list. Start again from the first page."],
  NOT_FOUND: [404, notFound().message],
  ALREADY_EXISTS: [409, "An entity with this key already exists."],
  UNIQUE_VIOLATION: [409, "A value that must be unique is already in use."],
  CONFLICT: [409, "Another request changed the data first. Try again."],
  LOCK_LOST: [409, "Another worker has taken over this task. Try again."],
  REFERENCED: [409, "Other entities refer to this one."],
  MISSING_REFERENCE: [422, "A reference leads to nothing."],
  INVALID_VALUE: [422, "Some values are not valid."],
  LIMIT_EXCEEDED: [422, "The data is too large or too deeply nested."],
  // `fromJSON` lets a body give the id, and so leave it out.
  MISSING_ID: [422, "The entity needs an id."],
};

export function problemOf(
  error: DatastoreError,
  request: HttpRequest & { readonly ancestore?: RequestScope },
): Problem {
  const answer = error instanceof Refusal ? ([error.status, error.message] as const) : ANSWERS[error.code];
  if (!answer) return { title: STATUS_CODES[500], status: 500 };
  const [status, detail] = answer;
  const problem = { title: STATUS_CODES[status], status, code: error.code, detail };
  const registry = request.ancestore && registryOf(request.ancestore);
  if (error.code === "UNIQUE_VIOLATION") {
    const issues = registry ? visibleIssues(error.issues ?? [], registry) : [];
    return issues.length > 0 ? { ...problem, issues } : problem;
  }
  if (error.code !== "INVALID_VALUE" && error.code !== "MISSING_REFERENCE") return problem;
  return { ...problem, issues: publicIssues(error.issues ?? [], request.body, registry) };
}

/** For an error that is not ancestore's, when it is too late to leave it to the framework. */
export function maskedProblemOf(error: unknown): Problem {
  const { status } = new MaskedError(error, 500);
  return { title: STATUS_CODES[status], status };
}
