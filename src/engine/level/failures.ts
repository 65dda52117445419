import { DatastoreError, messageOf } from "../../errors.js";

export function levelFailure(action: string, path: string, cause: unknown): DatastoreError {
  if (cause instanceof DatastoreError) return cause;
  const code = (cause as { code?: string }).code === "LEVEL_CORRUPTION" ? "CORRUPTION" : "ENGINE_FAILURE";
  return new DatastoreError(code, `Could not ${action} the database in ${path}: ${messageOf(cause)}`, {
    cause,
  });
}

export function openFailure(path: string, error: unknown): DatastoreError {
  if (error instanceof DatastoreError) return error;
  const cause = ((error as Error).cause ?? error) as { code?: string };
  if (cause.code !== "LEVEL_LOCKED") return levelFailure("open", path, cause);
  const message = `The database in ${path} is locked by another process. LevelDB takes one at a time; LMDB takes many.`;
  return new DatastoreError("LOCKED", message, { cause });
}

export function unknownOutcome(path: string, cause: unknown): DatastoreError {
  const message = `A write to the database in ${path} failed, but may be stored. Read to find out: ${messageOf(cause)}`;
  return new DatastoreError("OUTCOME_UNKNOWN", message, { cause });
}

export function lostSnapshot(path: string, cause: unknown): DatastoreError {
  const message = `The database in ${path} was reopened after a failed write, which ended this query or transaction. Run it again.`;
  return new DatastoreError("ENGINE_FAILURE", message, { cause });
}
