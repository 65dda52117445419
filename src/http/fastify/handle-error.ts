import type { FastifyReply, FastifyRequest } from "fastify";
import { DatastoreError } from "../../errors.js";
import { MaskedError } from "../masked-error.js";
import { PROBLEM_TYPE, problemOf } from "../problem.js";

/** Answers a `DatastoreError`. Any other is thrown on to the handler that was there before. */
export function handleError(error: unknown, request: FastifyRequest, reply: FastifyReply): void {
  if (!(error instanceof DatastoreError)) {
    const masked = new MaskedError(error, reply.statusCode);
    // Fastify sends no stack, and the message of a 4xx, such as a schema's, is meant for the client.
    if (masked.status < 500) throw error;
    logFailure(error, request);
    throw masked;
  }
  const problem = problemOf(error, request);
  if (problem.status >= 500) logFailure(error, request);
  // As text, so that a route's response schema does not reshape it.
  reply.removeHeader("etag").code(problem.status).type(PROBLEM_TYPE).send(JSON.stringify(problem));
}

export function logFailure(error: unknown, request: Pick<FastifyRequest, "log">): void {
  // Fastify's default logger has no level and discards everything, which would leave no trace of the error.
  if (request.log.level === undefined) console.error(error);
  else request.log.error({ err: error }, "The request failed");
}
