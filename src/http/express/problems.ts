import type { ErrorRequestHandler, Request } from "express";
import { checkFunction, checkOptions } from "../../arguments.js";
import { DatastoreError } from "../../errors.js";
import { MaskedError } from "../masked-error.js";
import { PROBLEM_TYPE, problemOf } from "../problem.js";

/**
 * The options of `problems`.
 * @inline
 */
export interface ProblemsOptions {
  /** Gets the error behind each 5xx response. The default prints it with `console.error`. */
  readonly onError?: (error: unknown, req: Request) => void;
}

/**
 * Makes the error middleware that answers a `DatastoreError` with problem+json. Mount it last, since any other error
 * goes on to Express without its stack.
 *
 * @example
 * app.use(problems({ onError: (error) => logger.error(error) }));
 */
export function problems(options: ProblemsOptions = {}): ErrorRequestHandler {
  checkOptions("problems", options, ["onError"]);
  const { onError = (error) => console.error(error) } = options;
  checkFunction("onError", onError);

  const report = (error: unknown, req: Request): void => {
    try {
      onError(error, req);
    } catch (failure) {
      // Thrown from here, its stack would become the response.
      console.error(error, failure);
    }
  };

  return (error: unknown, req, res, next) => {
    if (res.headersSent || !(error instanceof DatastoreError)) {
      const masked = new MaskedError(error, res.statusCode);
      if (masked.status >= 500 || res.headersSent) report(error, req);
      return next(masked);
    }
    const problem = problemOf(error, req);
    if (problem.status >= 500) report(error, req);
    res.removeHeader("ETag");
    res.status(problem.status).type(PROBLEM_TYPE).send(JSON.stringify(problem));
  };
}
