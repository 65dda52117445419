import { checkFunction, checkInteger } from "../../arguments.js";
import { DatastoreError, messageOf } from "../../errors.js";
import { warn } from "../../warn.js";
import { observe, type Operation } from "./operations.js";

/**
 * Logs each query in this process that takes at least so long, with its plan and the index to add. No value is logged.
 * Returns the function that stops it.
 *
 * @example
 * logSlowQueries(100, (text) => logger.warn(text));
 */
export function logSlowQueries(
  milliseconds: number,
  log: (text: string) => unknown = console.warn,
): () => void {
  checkInteger("logSlowQueries's milliseconds", milliseconds, 0);
  checkFunction("logSlowQueries's second argument", log);
  const report = async (operation: Operation, duration: number): Promise<void> => {
    const advice = await operation.advise!().catch(noPlan);
    await log(`Slow ${operation.name}, ${duration.toFixed(0)} ms: ${operation.query()}\n${advice}`);
  };
  return observe(async (operation, work) => {
    if (!operation.advise) return work();
    const started = performance.now();
    const result = await work();
    const duration = performance.now() - started;
    if (duration >= milliseconds)
      report(operation, duration).catch((error: unknown) =>
        warn(`Could not log a slow query: ${messageOf(error)}`),
      );
    return result;
  });
}

/** An error's message may hold a value, and its code does not. */
function noPlan(error: unknown): string {
  return error instanceof DatastoreError ? `No plan: ${error.code}` : "No plan";
}
