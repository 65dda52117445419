import { DatastoreError, type ErrorCode } from "../errors.js";

/**
 * A fault in the request. Its message is written for the client, which no other `DatastoreError`'s is.
 * Both frameworks read `status`, so it also holds under an error handler of the application's own.
 */
export class Refusal extends DatastoreError {
  constructor(
    readonly status: 400 | 404 | 412,
    code: ErrorCode,
    message: string,
  ) {
    super(code, message);
  }
}

/** The one answer for what is absent and for what is out of scope, so that a client cannot tell them apart. */
export function notFound(): Refusal {
  return new Refusal(404, "NOT_FOUND", "There is no such entity.");
}
