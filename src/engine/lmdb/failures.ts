import { DatastoreError, messageOf } from "../../errors.js";

/** LMDB reports a write that was cut short as an I/O error. */
const NO_ROOM = /No space left|File too large|quota exceeded|Input\/output error/i;
const NO_ROOM_ADVICE = ". The disk may have no room, or the file may have reached a size limit.";
const DAMAGE = /MDB_(CORRUPTED|PAGE_NOTFOUND|INVALID)/;

export function lmdbFailure(action: string, path: string, cause: unknown): DatastoreError {
  if (cause instanceof DatastoreError) return cause;
  const reason = messageOf(cause);
  const advice = NO_ROOM.test(reason) && action === "write to" ? NO_ROOM_ADVICE : "";
  const message = `Could not ${action} the database in ${path}: ${reason}${advice}`;
  return new DatastoreError(DAMAGE.test(reason) ? "CORRUPTION" : "ENGINE_FAILURE", message, { cause });
}

/** lmdb's error for a failed commit holds the reason in a second promise, which must be handled. */
export async function rootCause(error: unknown): Promise<unknown> {
  try {
    await (error as { commitError?: Promise<never> }).commitError;
    return error;
  } catch (cause) {
    return cause;
  }
}
