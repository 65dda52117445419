import { DatastoreError, messageOf, TIMED_OUT, type ErrorCode } from "../../errors.js";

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
  if (state === undefined) return !(error instanceof DatastoreError);
  return /^(08|57P|40003|25P03)/.test(state) || /FATAL|PANIC/.test((error as { severity: string }).severity);
}

/** A standby refuses a serializable transaction with the first, and a primary that is read-only a write with the second. */
export function isNotPrimary(error: unknown): boolean {
  return ["0A000", "25006"].includes(sqlState(error) ?? "");
}

/** A pooler has handed over a server connection with other prepared statements than the last. */
export function lostStatements(error: unknown): boolean {
  return ["26000", "42P05"].includes(sqlState(error) ?? "");
}

/** By ancestore's `timeout`, or by the `query_timeout` of the application's pool. */
export function timedOut(error: unknown): boolean {
  return (
    (error as { code?: unknown } | null)?.code === TIMED_OUT || messageOf(error) === "Query read timeout"
  );
}

export function silence(timeout: number): Error {
  const message = `the server, or the pool, gave no answer for ${timeout} ms. postgres({ timeout }) sets that time`;
  return Object.assign(new Error(message), { code: TIMED_OUT });
}

export class ServerMoved extends Error {
  constructor() {
    super("the server stopped answering, and its address now leads to another");
  }
}

export function onStandby(): Error {
  const message = "the address leads to a standby, whose data may be out of date";
  return Object.assign(new Error(message), { code: "25006", severity: "ERROR" });
}

export function isFull(error: unknown): boolean {
  return sqlState(error) === "53300";
}

const FULL_ADVICE = ". The server is full. Lower poolSize or extraConnections, or raise its max_connections.";

/** Keeps only the message and the code of what `pg` threw. The rest can hold the client or the connection string. */
export function failure(action: string, error: unknown, code: ErrorCode = "ENGINE_FAILURE"): DatastoreError {
  if (error instanceof DatastoreError) return error;
  const original = (error as { code?: string } | null)?.code;
  const reason = (messageOf(error) || String(original))
    .replace(/(\/\/[^\s:/]*:)\S*@/g, "$1***@")
    .replace(/(password=)\S+/gi, "$1***");
  return new DatastoreError(code, `${action}: ${reason}${isFull(error) ? FULL_ADVICE : ""}`, {
    cause: Object.assign(new Error(reason), { code: original }),
  });
}

export function failedRead(error: unknown): never {
  throw failure("Could not read from PostgreSQL", error);
}
