import { messageOf } from "../errors.js";
import { warn } from "../warn.js";

/**
 * Gives an error that has no caller to the option `onError`, or else warns of it. It never rejects.
 * @param what Leads the warning.
 */
export async function report(
  onError: ((error: unknown) => unknown) | undefined,
  what: string,
  error: unknown,
): Promise<void> {
  const fallBack = (thrown: unknown): void =>
    warn(`${what}: ${(thrown as Error | undefined)?.stack ?? messageOf(thrown)}`);
  await (async () => (onError ?? fallBack)(error))().catch(fallBack);
}
