import { DatastoreError, messageOf, type ErrorCode } from "../../errors.js";

/** The SQLSTATE of an error that the server sent. */
export function sqlState(error: unknown): string | undefined {
  const { code, severity } = (error ?? {}) as { code?: string; severity?: string };
  return severity === undefined ? undefined : code;
}

/** The server rolled the transaction back so that another could go on. */
export function lostRace(error: unknown): boolean {
  return ["40001", "40P01"].includes(sqlState(error) ?? "");
}

/** The connection broke or the server is going down, so what became of the statement is not known. */
export function isDisconnection(error: unknown): boolean {
  const state = sqlState(error);
  return state === undefined ? !(error instanceof DatastoreError) : /^(08|57P|40003)/.test(state);
}

/** Keeps only the message and the code of what `pg` threw. The rest can hold the client or the connection string. */
export function failure(action: string, error: unknown, code: ErrorCode = "ENGINE_FAILURE"): DatastoreError {
  if (error instanceof DatastoreError) return error;
  const original = (error as { code?: string } | null)?.code;
  const reason = (messageOf(error) || String(original))
    .replace(/(\/\/[^\s:/]*:)\S*@/g, "$1***@")
    .replace(/(password=)\S+/gi, "$1***");
  return new DatastoreError(code, `${action}: ${reason}`, {
    cause: Object.assign(new Error(reason), { code: original }),
  });
}
