import { STATUS_CODES } from "node:http";

interface HttpError {
  readonly status?: unknown;
  readonly statusCode?: unknown;
  readonly headers?: unknown;
  readonly expose?: unknown;
  readonly message?: unknown;
}

/**
 * What the framework gets in place of an error that is not ancestore's. Left to themselves, Express sends an error's
 * stack outside production, and Fastify sends its message. This has the status and the headers, and the rest as `cause`.
 */
export class MaskedError extends Error {
  readonly status: number;
  readonly headers: unknown;

  /** @param responseStatus What the response had been given, which both frameworks fall back on. */
  constructor(cause: unknown, responseStatus: number) {
    const error = Object(cause) as HttpError;
    const own = [error.statusCode, error.status].find(isErrorStatus);
    const status = own ?? (isErrorStatus(responseStatus) ? responseStatus : 500);
    // The http-errors package, and so Express's body parsers, mark a message that is meant for the client.
    super(error.expose === true && status < 500 ? String(error.message) : STATUS_CODES[status], { cause });
    this.stack = this.message;
    this.status = status;
    // On an error with no status, they may be the headers of some other server's response.
    this.headers = own && error.headers;
  }
}

function isErrorStatus(status: unknown): status is number {
  return typeof status === "number" && Number.isInteger(status) && status >= 400 && status <= 599;
}
