import { Catch, Inject, Logger, type ArgumentsHost, type ExceptionFilter } from "@nestjs/common";
import { DatastoreError } from "../errors.js";
import type { HttpRequest } from "../http/parameters.js";
import { problemOf } from "../http/problem.js";
import { RequestScopes } from "./request-scopes.js";
import { sendProblem, type PlatformResponse } from "./send-problem.js";

/**
 * Answers a `DatastoreError` with problem+json, and logs the one behind a 500. Any other error is left to Nest.
 *
 * @example
 * providers: [{ provide: APP_FILTER, useClass: ProblemFilter }]
 */
export class ProblemFilter implements ExceptionFilter<DatastoreError> {
  readonly #logger = new Logger("ancestore");

  static {
    Catch(DatastoreError)(this);
    Inject(RequestScopes)(this, undefined, 0);
  }

  /** @internal */
  constructor(private readonly scopes: RequestScopes) {}

  /** Sends the response for an error. Nest calls it. Outside HTTP, it throws the error again. */
  catch(error: DatastoreError, host: ArgumentsHost): void {
    if (host.getType() !== "http") throw error;
    const http = host.switchToHttp();
    const request = http.getRequest<HttpRequest>();
    const { params, query, body, headers } = request;
    const problem = problemOf(error, { params, query, body, headers, ancestore: this.scopes.of(request) });
    const isSent = sendProblem(http.getResponse<PlatformResponse>(), problem);
    if (problem.status >= 500 || !isSent) this.#logger.error(error.message, error.stack);
  }
}
