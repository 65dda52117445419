/** What the database semantic conventions call things. Nothing here may hold a key or a value. */
import type { Attributes } from "@opentelemetry/api";
import type { Operation } from "../datastore/diagnostics/operations.js";
import { DatastoreError } from "../errors.js";

export function operationAttributes(operation: Operation): Attributes {
  const { name, namespace } = operation;
  const kind = operation.kind();
  return {
    "db.system.name": "ancestore",
    "db.operation.name": name,
    ...(kind && { "db.collection.name": kind }),
    ...(namespace && { "db.namespace": namespace }),
  };
}

/** The message and the stack are left out, since they name keys and values. */
export function failureAttributes(error: unknown): Attributes {
  if (error instanceof DatastoreError)
    return { "error.type": error.code, "db.response.status_code": error.code };
  return { "error.type": (error instanceof Error && error.constructor.name) || "_OTHER" };
}
